#include <fmt/chrono.h>

#include "cli/exit_status.h"
#include "cli/ground/commands.h"
#include "cli/interrupt.h"
#include "cli/output.h"
#include "ground/local_jobs.h"
#include "ground/relay.h"
#include "ground/server.h"

namespace tellonav::cli {

int watch(const GroundArguments& arguments) {
  std::signal(SIGPIPE, SIG_IGN);
  if (arguments.stdio) {
    ground::LocalJobs jobs(arguments.config);
    ground::serve_relay(jobs);
    return kDone;
  }
  ground::ServerOptions options{ground::parse_address("--listen", arguments.listen, "0.0.0.0"),
                                ground::parse_address("--http", arguments.http, "127.0.0.1"), arguments.record};
  check_output(arguments.record, {});
  std::unique_ptr<ground::Jobs> jobs;
  if (!arguments.ssh.empty()) {
    jobs = ground::jobs_through_ssh(arguments.ssh, arguments.config);
  } else if (!arguments.config.empty()) {
    jobs = std::make_unique<ground::LocalJobs>(arguments.config);
  } else if (arguments.record.empty() && !arguments.no_record) {
    options.record = fmt::format("telemetry-{:%Y%m%d-%H%M%S}.jsonl", fmt::localtime(std::time(nullptr)));
  }
  options.jobs = jobs.get();
  ground::serve(options, catch_interrupts(), [](const std::string& line) { fmt::print(stderr, "{}\n", line); });
  return kDone;
}

}  // namespace tellonav::cli
