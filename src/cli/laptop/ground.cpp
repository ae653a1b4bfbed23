#include <fmt/chrono.h>

#include "cli/interrupt.h"
#include "cli/laptop/commands.h"
#include "cli/output.h"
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

}  // namespace tellonav::cli
