#include <unistd.h>

#include "cli/command_line.h"
#include "cli/commands.h"
#include "control/control_protocol.h"

namespace {

using namespace tellonav;
using namespace tellonav::cli;

/// A command of another program in libexec, because it needs libraries that are slow to load or that a Pi does without.
struct OtherCommand {
  const char* name;
  const char* program;
  const char* help;
};
constexpr std::array<OtherCommand, 6> kOtherCommands{
    {{"markers", "tellonav-laptop", "Make a PDF of markers, or of the calibration board"},
     {"calibrate", "tellonav-laptop", "Calibrate a camera from pictures of a board"},
     {"map", "tellonav-laptop", "Make or look at a map: survey, features, import, show"},
     {"ground", "tellonav-ground", "Watch, fly and edit in a browser"},
     {"report", "tellonav-ground", "Write a flight's report, and fit the drone's dynamics"},
     {"results", "tellonav-ground", "Write the photos and labels of a round, and what has changed"}}};

class Commands : public CommandLine {
 public:
  Commands() {
    add_teach();
    add_control_commands();
    add_flights();
    add_refine();
    add_check();
    add_plan();
    add_doctor();
    add_station();
    add_sim();
    add_pnp();
    add_locate();
    add_record();
    add_replay();
    add_bench();
    for (const OtherCommand& command : kOtherCommands) app.add_subcommand(command.name, command.help);
    app.add_subcommand("run", "Run an unedited Python script for a Tello, such as one for DJITelloPy");
    app.add_subcommand("sdk", "Answer a Tello SDK client in the drone's place, and fly what it asks for");
  }

 private:
  static void add_target(CLI::App* sub, ControlArguments& a) {
    sub->add_option("target", a.target, "X Y Z in metres, or the name of a place in the map")
        ->required()
        ->type_name("X Y Z | NAME");
    sub->add_option("--yaw", a.yaw_deg, "The heading to turn to (default: unchanged)")->type_name("DEG");
    sub->add_option("--speed", a.speed_m_s, "In metres a second (default: the route's)")->type_name("V");
    sub->add_option("--frame", a.frame, "In the body frame, x is forward, y left and z up from where it is")
        ->check(CLI::IsMember({"map", "world", "body"}));
    sub->add_option("--photo", a.photo, "Take a photo of this name there")->type_name("NAME");
    sub->add_flag("--scan", a.scan, "Read labels on the way, and there");
  }

  void add_control_commands() {
    for (const auto& [name, help] :
         {std::pair("status", "Show what the daemon is doing, and why it will not take off"),
          {"start", "Fly the route, from the ground or from a hover"},
          {"takeoff", "Take off and hover, for goto. It returns once the drone hovers"},
          {"goto", "Fly to a place, round any obstacles, after takeoff"},
          {"home", "Fly back to where it took off, and land"},
          {"photo", "Take a photo where it hovers, and print its file"},
          {"scan", "Read the labels in view where it hovers, and print them"},
          {"hold", "Stop and hover"},
          {"resume", "Carry on after a hold"},
          {"cancel", "Cancel the running task and those that are queued, and hover"},
          {"land", "Land where it is, or on the nearest clear floor. Ask twice to land at once"},
          {"stop-motors", "Cut the motors at once; the drone falls"},
          {"reload", "Read the route again, and the map's fence, boxes and places, on the ground"}}) {
      const auto [sub, a] = add(name, help, control);
      a->command = name;
      add_config(sub, a->config);
      if (a->command == "start") {
        CLI::Option* route =
            sub->add_option("route,--route", a->route,
                            "Fly this route instead: a file, or the name of one beside the configured route")
                ->type_name("FILE|NAME");
        sub->add_flag("--resume", a->resumes, "Finish the round that was cut short")->excludes(route);
      }
      if (a->command == "photo")
        sub->add_option("name", a->photo, "The photo's name (default: photo)")->type_name("NAME");
      if (a->command == "goto" || a->command == "photo" || a->command == "scan") {
        sub->add_option("--on-failure", a->on_failure, "If the photo or the scan fails (default: retry)")
            ->check(CLI::IsMember({"retry", "skip", "home"}));
      }
      if (a->command == "goto") add_target(sub, *a);
      if (a->command == "start") sub->add_flag("--hover", a->hover, "Hover at the end, instead of landing");
      if (a->command == "cancel")
        sub->add_option("task", a->task, "Only this task, and those after it")->type_name("ID");
      if (task_kind_of(a->command)) {
        sub->add_flag("--wait", a->wait, "Return with its result. Ctrl-C cancels it");
        sub->add_flag("--queue", a->queue, "Run it after the earlier tasks, instead of replacing them");
      }
      if (a->command != "status") continue;
      sub->add_flag("--json", a->json, "Print the telemetry datagram");
      sub->add_flag("--watch", a->watch, "Keep showing it, until Ctrl-C");
    }
  }

  void add_flights() {
    const auto [sub, a] = add("flights", "List earlier flights, with their dates and endings", list_flights);
    add_config(sub, a->config);
    sub->add_flag("--json", a->json, "Print a line of JSON for each");
  }

  void add_teach() {
    const auto [sub, a] =
        add("teach", "Learn the lens, map, mount and route while you carry the drone. Stop the daemon first", teach);
    add_config(sub, a->config);
    sub->add_option("--marker-size", a->marker_size_m,
                    "The side of the markers' black squares (default: use the room's own features)")
        ->type_name("M")
        ->check(metres(0.01, 2));
    CLI::Option* dictionary =
        sub->add_option("--dictionary", a->dictionary, "Any of OpenCV's (default: whichever is seen)");
    sub->add_option("--walk", a->walk, "Do not record: work out this earlier walk")
        ->type_name("FILE")
        ->excludes(dictionary);
    sub->add_flag("--extend", a->extends,
                  "Add what the walk shows to the configured map, in its frame. The route stays");
    sub->add_flag("--photos", a->takes_photos, "Make each pause a photo stop")->excludes("--extend");
    sub->add_option("--out", a->out, "The folder for the walk and the new configuration")->required()->type_name("DIR");
  }

  void add_refine() {
    const auto [sub, a] = add("refine", "Refine the lens, map, mount, latency and dynamics from flight logs", refine);
    add_config(sub, a->config);
    sub->add_option("--out", a->out, "The folder for the new configuration")->required()->type_name("DIR");
    sub->add_option("log", a->logs, "Logs of flights in this map")->required()->type_name("LOG");
  }

  void add_check() {
    const auto [sub, a] = add("check", "Check the configuration, calibration, map and route, without a drone", check);
    add_config(sub, a->config);
    sub->add_option("--route", a->route, "Check this route instead")->type_name("FILE");
  }

  void add_plan() {
    const auto [sub, a] = add("plan", "Plan a path round a map's obstacles, without a drone", plan);
    sub->add_option("--map", a->map, "The map")->required()->type_name("FILE");
    for (const auto& [name, help, place] :
         {std::tuple("--from", "The start", &a->from), {"--to", "The goal", &a->to}}) {
      sub->add_option(name, *place, help)->required()->expected(3)->type_name("X Y Z")->check(metres(-1e7, 1e7));
    }
    sub->add_option("--clearance", a->clearance_m, "From the drone's centre to any obstacle (default: 0.3)")
        ->type_name("M")
        ->check(metres(kMinClearanceM, kMaxClearanceM));
  }

  void add_doctor() {
    const auto [sub, a] =
        add("doctor", "Check this Pi, its camera and the Tello, and print what a bug report needs", doctor);
    add_config(sub, a->config);
  }

  void add_station() {
    const auto [sub, a] = add(
        "station", "Make a Tello EDU or TT join a router's Wi-Fi. It reads the password from standard input", station);
    add_config(sub, a->config);
    sub->add_option("network", a->network, "The name of the router's network")->required()->type_name("NAME");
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
    sub->add_option("--radio-delay", a->radio_delay, "The range of the faults radio-delay and reply-delay, in seconds")
        ->expected(2)
        ->type_name("MIN MAX")
        ->check(CLI::Range(0.0, 10.0).description(""))
        ->needs("--fault");
    sub->add_option("--flaw", a->flaws, "Give it a flaw of a real room, or all of them")->type_name("NAME|all");
    sub->add_flag("--list-flaws", a->list_flaws, "List the flaws");
    sub->add_option("--shake", a->shake, "The flaw shake, at this amplitude and frequency")
        ->expected(2)
        ->type_name("DEGREES HZ")
        ->check(CLI::Range(0.0, 1000.0).description(""));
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
    sub->add_flag("--fast", a->fast,
                  "With --serve: be the daemon too, with no camera, and fly its tasks faster than real time")
        ->needs(serve);
    sub->add_option("--tum", a->tum, "With --serve: keep writing the true poses here, as a TUM trajectory")
        ->type_name("FILE")
        ->needs(serve);
    sub->add_option("--moving-marker", a->moving_marker,
                    "Carry a marker of 0.15 m from side to side, 1.5 m ahead of the start")
        ->type_name("ID")
        ->check(CLI::NonNegativeNumber);
    sub->add_flag("--json", a->json, "Print the result as one line of JSON");
    CLI::Option* true_poses =
        sub->add_flag("--true-poses", a->true_poses, "Skip the camera: use the true pose, late and with 1 cm of noise")
            ->excludes(serve);
    CLI::Option* truth =
        sub->add_option("--truth", a->truth, "The configuration to which the flaws apply, and whose route is scored")
            ->type_name("FILE")
            ->excludes(serve);
    sub->add_flag("--carry", a->carry, "With --serve: a hand carries it along the route first, for `tellonav teach`")
        ->needs(serve);
    sub->add_flag("--teach", a->teach,
                  "Carry it along the route, learn all from that walk into --out, and fly what was learnt")
        ->excludes(serve)
        ->excludes(truth)
        ->excludes(true_poses)
        ->needs("--out");
    sub->add_flag("--plan", a->plans, "Fly to each waypoint by goto, which plans its way, and then go home")
        ->excludes(serve);
    sub->add_option("--tour", a->tour_s, "The seconds that the hand takes round the room (default: 24)")
        ->check(CLI::Range(0.5, 600.0));
    sub->add_flag("--wide-tour", a->wide_tour,
                  "The hand follows the walls, high and low, and takes 40 s: best for free space");
    sub->add_flag("--vary", a->vary, "Let the seed choose the drone's gain, lag, delay, dead band and quirks");
    sub->add_flag("--endless-battery", a->endless_battery, "Its battery never drains");
    sub->add_option("--plant", a->plant, "The equations of the drone's motion (default: first-order)")
        ->check(CLI::IsMember({"first-order", "attitude"}));
    sub->add_option("--gain", a->gain, "The drone's speed for a stick, against a nominal Tello's")
        ->check(CLI::Range(0.1, 5.0));
    sub->add_option("--lag", a->lag_s, "Its horizontal lag, in seconds")->check(CLI::Range(0.05, 5.0));
    sub->add_option("--delay", a->delay_s, "Its horizontal delay, in seconds")->check(CLI::Range(0.0, 1.5));
    sub->add_option("--drift", a->drift_m_s, "Its wandering drift, in metres a second")->check(CLI::Range(0.0, 1.0));
    sub->add_option("--map-error", a->map_error_m, "Hang each marker about this many metres from its place")
        ->check(CLI::Range(0.0, 0.5));
    sub->add_option("--latency", a->latency_s, "Its camera's real latency, if that is not camera.latency_s")
        ->check(CLI::Range(0.0, 0.9));
    sub->add_option("--video-loss", a->video_loss, "The share of the Tello's video datagrams to lose")
        ->check(CLI::Range(0.0, 1.0));
    sub->add_option("--scan", a->scan,
                    "Do not fly: record a video of the room, as scan.y4m and poses.txt in this folder")
        ->type_name("DIR")
        ->excludes(serve)
        ->excludes(picture);
    sub->add_option("--scan-frames", a->scan_frames, "The length of that video (default: 160)")
        ->check(CLI::Range(2, 10000));
    sub->add_option("--sdk", a->sdk_version, "Its SDK version")->check(CLI::IsMember({13, 20, 30}));
    sub->add_option("--start", a->start, "Where it starts")
        ->expected(3)
        ->type_name("X Y YAW_DEG")
        ->check(CLI::Range(-1e7, 1e7).description(""));
  }

  void add_pnp() {
    const auto [sub, a] = add("pnp", "Solve camera poses from correspondences, with a proof", pnp);
    sub->add_option("--method", a->method, "barrier skips the fast path; paper is the published algorithm")
        ->check(CLI::IsMember({"npnp", "barrier", "paper"}));
    sub->add_option("--calibration", a->calibration, "x and y are this camera's pixels")->type_name("FILE");
    sub->add_option("file", a->file, "CSV with the header problem,X,Y,Z,x,y, or - for standard input")
        ->required()
        ->type_name("FILE");
  }

  void add_locate() {
    const auto [sub, a] = add("locate", "Find the camera's pose in images or a video", locate);
    sub->add_option("--calibration", a->calibration, "The camera's calibration")->required()->type_name("FILE");
    sub->add_option("--map", a->map, "The map")->required()->type_name("FILE");
    sub->add_option("--tum", a->tum, "Also write the ok poses as a TUM trajectory")->type_name("FILE");
    sub->add_option("--draw", a->draw, "Write each frame into this folder, with what was found drawn on it")
        ->type_name("DIR");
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
};

/// The SDK proxy is part of the Python package of this build or installation.
int run_python(int argc, char** argv) {
  const std::string prefix = install_prefix();
  const char* before = std::getenv("PYTHONPATH");
  const std::string path = prefix + "/python:" + prefix + "/share/tellonav/python";
  ::setenv("PYTHONPATH", (before != nullptr ? path + ":" + before : path).c_str(), 1);
  std::vector<const char*> words{"python3", "-m", "tellonav"};
  words.insert(words.end(), argv + 1, argv + argc + 1);
  ::execvp(words[0], const_cast<char* const*>(words.data()));
  std::fprintf(stderr, "tellonav: `%s` needs Python. Install python3.\n", argv[1]);
  return kBadInput;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc >= 2 && (std::string_view(argv[1]) == "run" || std::string_view(argv[1]) == "sdk"))
    return run_python(argc, argv);
  for (const OtherCommand& command : kOtherCommands) {
    if (argc < 2 || std::string_view(command.name) != argv[1]) continue;
    ::execv((install_prefix() / "libexec" / command.program).c_str(), argv);
    std::fprintf(stderr, "tellonav: this build has no `%s`. Run it on a laptop, after ./dev build.\n", argv[1]);
    return kBadInput;
  }
  return Commands().run(argc, argv);
}
