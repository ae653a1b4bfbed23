#pragma once

#include <CLI/CLI.hpp>
#include <cstdio>
#include <functional>

#include "cli/exit_status.h"
#include "config/text_file.h"

namespace tellonav::cli {

/// A program of subcommands, each a function of its arguments.
class CommandLine {
 public:
  CommandLine() {
    app.set_version_flag("--version", "tellonav " TELLONAV_VERSION);
    app.require_subcommand(0, 1);
  }

  template <typename Arguments>
  std::pair<CLI::App*, Arguments*> add(const std::string& name, const std::string& help,
                                       int (*command)(const Arguments&), CLI::App* parent = nullptr) {
    const auto arguments = std::make_shared<Arguments>();
    CLI::App* sub = (parent != nullptr ? parent : &app)->add_subcommand(name, help);
    sub->callback([this, arguments, command] { chosen_ = [=] { return command(*arguments); }; });
    return {sub, arguments.get()};
  }

  static void add_config(CLI::App* sub, std::string& config) {
    const char* from_environment = std::getenv("TELLONAV_CONFIG");
    config = from_environment != nullptr ? from_environment : "/etc/tellonav/tellonav.yaml";
    sub->add_option("--config", config, "The configuration (default: $TELLONAV_CONFIG, or /etc/tellonav/tellonav.yaml)")
        ->type_name("FILE");
  }

  static CLI::Option* add_path(CLI::App* sub, const std::string& name, std::string& path, const std::string& help) {
    return sub->add_option(name, path, help)->type_name("FILE");
  }

  static CLI::Validator metres(double least, double most) {
    return {[=](const std::string& text) {
              const auto value = parse_number(text);
              if (value && *value >= least && *value <= most) return std::string();
              return (std::ostringstream()
                      << "give metres, from " << least << " to " << most << ", with a decimal point and no unit")
                  .str();
            },
            ""};
  }

  /// Parses, runs the chosen command, and turns whatever goes wrong into a message and an exit status.
  int run(int argc, char** argv) {
    try {
      app.parse(argc, argv);
      if (!chosen_) std::fputs(app.help().c_str(), stderr);
      const int status = chosen_ ? chosen_() : kBadInput;
      if (std::fflush(stdout) != 0) throw std::runtime_error("cannot write to standard output.");
      return status;
    } catch (const CLI::ParseError& error) {
      return app.exit(error) == 0 ? kDone : kBadInput;
    } catch (const InputError& error) {
      std::fprintf(stderr, "%s\n", error.what());
      return kBadInput;
    } catch (const std::exception& error) {
      std::fprintf(stderr, "tellonav: %s\n", error.what());
      return kFailed;
    }
  }

  CLI::App app{"Flies a Tello indoors, from printed markers or a map of the room's own features.", "tellonav"};

 private:
  std::function<int()> chosen_;
};

}  // namespace tellonav::cli
