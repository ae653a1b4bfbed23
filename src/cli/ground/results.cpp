#include <csignal>

#include "cli/exit_status.h"
#include "cli/ground/commands.h"
#include "cli/output.h"
#include "ground/archive.h"
#include "ground/relay.h"

namespace tellonav::cli {

int results(const ResultsArguments& arguments) {
  if (arguments.out.empty() && !arguments.lists) throw InputError("give --out DIR, the folder to write; or --list.");
  std::signal(SIGPIPE, SIG_IGN);
  Json request{{"round", arguments.round}, {"compare", arguments.compare}};
  if (!arguments.expect.empty()) request["expected"] = ground::expected_json(read_text_file(arguments.expect));
  const std::unique_ptr<ground::Jobs> jobs =
      arguments.ssh.empty()
          ? std::make_unique<ground::Archive>(arguments.from.empty() ? arguments.config : "", arguments.from)
          : ground::jobs_through_ssh(arguments.ssh, arguments.names_config ? arguments.config : "");
  if (arguments.lists) {
    fmt::print("{}", jobs->run("rounds", "{}"));
    return kDone;
  }
  const Json made = ground::save_results(*jobs, request, arguments.out);
  for (const Json& warning : made.at("warnings")) fmt::print(stderr, "warning: {}\n", warning.get<std::string>());
  fmt::print("{}", made.at("text").get<std::string>());
  std::fflush(stdout);
  fmt::print(stderr, "The page is {}.\n", (std::filesystem::path(arguments.out) / "index.html").string());
  return made.at("has_all_expected") == true ? kDone : kFailed;
}

}  // namespace tellonav::cli
