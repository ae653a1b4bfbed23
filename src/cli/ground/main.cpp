#include "cli/command_line.h"
#include "cli/ground/commands.h"

namespace {

using namespace tellonav::cli;

class GroundCommands : public CommandLine {
 public:
  GroundCommands() {
    add_ground();
    add_report();
    add_results();
  }

 private:
  void add_ground() {
    const auto [sub, a] = add("ground", "Watch, fly and edit in a browser, until Ctrl-C", watch);
    sub->add_option("--listen", a->listen, "Where telemetry arrives (default: port 9870 of every address)")
        ->type_name("HOST:PORT");
    sub->add_option("--http", a->http, "Where the page is served (default: 127.0.0.1:8080)")->type_name("HOST:PORT");
    CLI::Option* record =
        add_path(sub, "--record", a->record,
                 "Append what is heard to this (default, when it only watches: telemetry-DATE.jsonl here)");
    sub->add_flag("--no-record", a->no_record, "Keep nothing")->excludes(record);
    add_path(sub, "--config", a->config, "Also command the daemon of this configuration, and edit its map and routes");
    sub->add_option("--ssh", a->ssh, "The same, for the daemon on that computer. --config is then a path there")
        ->type_name("USER@HOST");
    sub->add_flag("--stdio", a->stdio)->group("")->needs("--config");  // The other end of --ssh.
  }

  void add_report() {
    const auto [sub, a] =
        add("report", "Write a flight's report as one HTML file, and fit the drone's dynamics", report);
    sub->add_option("log", a->logs, "Flight logs")->required()->type_name("LOG");
    add_path(sub, "--out", a->out,
             "The page to write or, for several logs, their pages' folder (default: beside each log)");
    sub->add_flag("--json", a->json, "Print each flight's figures and commands as one line of JSON");
  }

  void add_results() {
    const auto [sub, a] = add("results", "Write the photos and labels of a round, and what has changed", results);
    add_config(sub, a->config);
    sub->get_option("--config")->each([given = a](const std::string& /*path*/) { given->names_config = true; });
    CLI::Option* out = sub->add_option("--out", a->out, "The folder to write")->type_name("DIR");
    sub->add_flag("--list", a->lists, "List the rounds instead")->excludes(out);
    sub->add_option("--round", a->round, "Its number (default: that of the latest flight)")
        ->type_name("N")
        ->check(CLI::PositiveNumber);
    sub->add_option("--compare", a->compare,
                    "The round to compare it with (default: the one before, on the same route)")
        ->type_name("N")
        ->check(CLI::PositiveNumber);
    add_path(sub, "--expect", a->expect, "A CSV of the labels that should be there");
    CLI::Option* ssh = sub->add_option("--ssh", a->ssh, "Fetch them from that computer. --config is then a path there")
                           ->type_name("USER@HOST");
    sub->add_option("--from", a->from, "Read this state_dir, or this --out of `tellonav sim`, with no configuration")
        ->type_name("DIR")
        ->excludes(ssh)
        ->excludes("--config");
  }
};

}  // namespace

int main(int argc, char** argv) { return GroundCommands().run(argc, argv); }
