#include <CLI/CLI.hpp>
#include <cstdio>
#include <functional>

#include "cli/commands.h"
#include "config/text_file.h"

namespace {

using namespace tellonav;
using namespace tellonav::cli;

/// The command line's grammar. Parsing leaves the chosen command in `run`.
class Commands {
 public:
  explicit Commands(CLI::App& app) : app_(&app) {
    add_control_commands();
    add_check();
    add_sim();
    add_pnp();
    add_locate();
    add_record();
    add_replay();
    add_bench();
  }

  int run() const { return run_(); }

 private:
  template <typename Arguments>
  std::pair<CLI::App*, Arguments*> add(const std::string& name, const std::string& help,
                                       int (*command)(const Arguments&)) {
    const auto arguments = std::make_shared<Arguments>();
    CLI::App* sub = app_->add_subcommand(name, help);
    sub->callback([this, arguments, command] { run_ = [=] { return command(*arguments); }; });
    return {sub, arguments.get()};
  }

  static void add_config(CLI::App* sub, std::string& config) {
    const char* from_environment = std::getenv("TELLONAV_CONFIG");
    config = from_environment != nullptr ? from_environment : "/etc/tellonav/tellonav.yaml";
    sub->add_option("--config", config, "The configuration (default: $TELLONAV_CONFIG, or /etc/tellonav/tellonav.yaml)")
        ->type_name("FILE");
  }

  void add_control_commands() {
    for (const auto& [name, help] : {std::pair("status", "Show what the daemon is doing, and why it will not take off"),
                                     {"start", "Take off and fly the route"},
                                     {"hold", "Stop on the route and hover"},
                                     {"resume", "Carry on after a hold"},
                                     {"land", "Land where it is"},
                                     {"stop-motors", "Cut the motors at once; the drone falls"},
                                     {"reload", "Read the route again, on the ground"}}) {
      const auto [sub, a] = add(name, help, control);
      a->command = name;
      add_config(sub, a->config);
      if (a->command == "start")
        sub->add_option("route,--route", a->route, "Fly this route instead")->type_name("FILE");
      if (a->command != "status") continue;
      sub->add_flag("--json", a->json, "Print the telemetry datagram");
      sub->add_flag("--watch", a->watch, "Keep showing it, until Ctrl-C");
    }
  }

  void add_check() {
    const auto [sub, a] = add("check", "Check the configuration, calibration, map and route, without a drone", check);
    add_config(sub, a->config);
    sub->add_option("--route", a->route, "Check this route instead")->type_name("FILE");
  }

  void add_sim() {
    const auto [sub, a] = add("sim", "Fly the route with a simulated Tello and camera", simulate);
    sub->add_option("--config", a->config, "The configuration (default: the example, sim.yaml)")->type_name("FILE");
    sub->add_option("--route", a->route, "Fly this route instead")->type_name("FILE");
    sub->add_option("--seed", a->seed, "Chooses the drift, the noise, the walls and the starting place")
        ->type_name("N")
        ->check(CLI::Range(0.0, 1e18).description(""));
    sub->add_option("--fault", a->faults, "Inject a fault; NAME@SECONDS+DURATION ends it again")
        ->type_name("NAME@SECONDS");
    sub->add_flag("--list-faults", a->list_faults, "List the faults");
    sub->add_option("--out", a->out, "Write a picture, the true path, the result and the flight log here")
        ->type_name("DIR");
    CLI::Option* picture =
        sub->add_option("--picture", a->picture, "Do not fly: write one frame as .y4m")->type_name("FILE");
    picture->needs(sub->add_option("--at", a->picture_at, "The level camera's place for that frame")
                       ->expected(4)
                       ->type_name("X Y Z YAW_DEG")
                       ->check(CLI::Range(-1e7, 1e7).description(""))
                       ->needs(picture));
    CLI::Option* serve =
        sub->add_flag("--serve", a->serve, "Stand in for the drone and camera of a real tellonavd, until Ctrl-C");
    sub->add_flag("--json", a->json, "Print the result as one line of JSON");
    sub->add_flag("--true-poses", a->true_poses, "Skip the camera: use the true pose, late and with 1 cm of noise")
        ->excludes(serve);
    sub->add_flag("--vary", a->vary, "Let the seed choose the drone's gain, lag, delay and dead band");
    sub->add_flag("--endless-battery", a->endless_battery, "Its battery never drains");
    sub->add_option("--gain", a->gain, "The drone's speed for a stick, against a nominal Tello's")
        ->check(CLI::Range(0.1, 5.0));
    sub->add_option("--lag", a->lag_s, "Its horizontal lag, in seconds")->check(CLI::Range(0.05, 5.0));
    sub->add_option("--delay", a->delay_s, "Its horizontal delay, in seconds")->check(CLI::Range(0.0, 1.5));
    sub->add_option("--drift", a->drift_m_s, "Its wandering drift, in metres a second")->check(CLI::Range(0.0, 1.0));
    sub->add_option("--map-error", a->map_error_m, "Hang each marker about this many metres from its place")
        ->check(CLI::Range(0.0, 0.5));
    sub->add_option("--sdk", a->sdk_version, "Its SDK version")->check(CLI::IsMember({13, 20, 30}));
    sub->add_option("--start", a->start, "Where it starts")
        ->expected(3)
        ->type_name("X Y YAW_DEG")
        ->check(CLI::Range(-1e7, 1e7).description(""));
  }

  void add_pnp() {
    const auto [sub, a] = add("pnp", "Solve camera poses from correspondences, with a proof", pnp);
    sub->add_option("--method", a->method, "barrier skips the fast path")->check(CLI::IsMember({"npnp", "barrier"}));
    sub->add_option("file", a->file, "CSV with the header problem,X,Y,Z,x,y, or - for standard input")
        ->required()
        ->type_name("FILE");
  }

  void add_locate() {
    const auto [sub, a] = add("locate", "Find the camera's pose in images or a video", locate);
    sub->add_option("--calibration", a->calibration, "The camera's calibration")->required()->type_name("FILE");
    sub->add_option("--map", a->map, "The map")->required()->type_name("FILE");
    sub->add_option("--tum", a->tum, "Also write the ok poses as a TUM trajectory")->type_name("FILE");
    sub->add_option("--readout", a->readout_s, "A rolling shutter's readout time, in seconds")
        ->check(CLI::Range(0.0, 0.1));
    sub->add_option("input", a->inputs, "Images, folders of images, videos or .y4m files")
        ->required()
        ->type_name("INPUT");
  }

  void add_record() {
    const auto [sub, a] =
        add("record", "Save the camera's frames as .y4m, until Ctrl-C. Stop the daemon first", record);
    add_config(sub, a->config);
    sub->add_option("--out", a->out, "The file to make")->required()->type_name("FILE");
    sub->add_option("--fps", a->frame_rate, "Frames to keep each second (default: 5, which an SD card can take)")
        ->check(CLI::Range(0.1, 120.0));
    sub->add_option("--frames", a->frames, "Stop after so many frames")->check(CLI::PositiveNumber);
    sub->add_option("--seconds", a->seconds, "Stop after so long")->check(CLI::PositiveNumber);
  }

  void add_bench() {
    const auto [sub, a] =
        add("bench", "Time each stage on this computer, then the camera. Stop the daemon first", bench);
    add_config(sub, a->config);
    sub->add_option("--frames", a->frames, "Frames to render (default: 30)")->check(CLI::Range(1, 10000));
  }

  void add_replay() {
    const auto [sub, a] = add("replay", "Fly a log's inputs again, and compare the commands", replay_log);
    sub->add_option("log", a->log, "A flight log")->required()->type_name("LOG");
    sub->add_option("--tum", a->tum, "Write the camera's poses as a TUM trajectory")->type_name("FILE");
    sub->add_option("--csv", a->csv, "Write every control tick as CSV")->type_name("FILE");
  }

  CLI::App* app_;
  std::function<int()> run_;
};

int run(int argc, char** argv) {
  CLI::App app("Flies a Tello indoors, from printed markers.", "tellonav");
  app.set_version_flag("--version", "tellonav " TELLONAV_VERSION);
  app.require_subcommand(0, 1);
  const Commands commands(app);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? kDone : kBadInput;
  }
  if (!app.get_subcommands().empty()) return commands.run();
  std::fputs(app.help().c_str(), stderr);
  return kBadInput;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    const int status = run(argc, argv);
    if (std::fflush(stdout) != 0) throw std::runtime_error("cannot write to standard output.");
    return status;
  } catch (const InputError& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return kBadInput;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "tellonav: %s\n", error.what());
    return kFailed;
  }
}
