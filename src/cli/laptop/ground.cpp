#include <fmt/chrono.h>

#include "cli/interrupt.h"
#include "cli/laptop/commands.h"
#include "cli/log_input.h"
#include "cli/output.h"
#include "ground/report.h"
#include "ground/server.h"

namespace tellonav::cli {

int watch(const GroundArguments& arguments) {
  ground::ServerOptions options{ground::parse_address("--listen", arguments.listen, "0.0.0.0"),
                                ground::parse_address("--http", arguments.http, "127.0.0.1"), arguments.record};
  check_output(arguments.record, {});
  if (arguments.record.empty() && !arguments.no_record)
    options.record = fmt::format("telemetry-{:%Y%m%d-%H%M%S}.jsonl", fmt::localtime(std::time(nullptr)));
  std::signal(SIGPIPE, SIG_IGN);
  ground::serve(options, catch_interrupts(), [](const std::string& line) { fmt::print(stderr, "{}\n", line); });
  return kDone;
}

int report(const ReportArguments& arguments) {
  const std::string out =
      arguments.out.empty() ? std::filesystem::path(arguments.log).replace_extension(".html").string() : arguments.out;
  check_output(out, {arguments.log});
  const Replay flight = replay_file(arguments.log);
  if (flight.ticks.empty())
    throw InputError(arguments.log + ": the log ends before its first tick, so there is nothing to report.");
  const std::string advice = dynamics_advice(fit_dynamics(flight));
  write_file(out, ground::report_page(flight, std::filesystem::path(arguments.log).filename(), advice));
  fmt::print("{}", advice);
  std::fflush(stdout);
  fmt::print(stderr, "The report is {}.\n", out);
  return kDone;
}

}  // namespace tellonav::cli
