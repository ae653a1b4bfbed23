#include <csignal>
#include <fstream>

#include "camera/frame_source.h"
#include "cli/commands.h"
#include "cli/fast_daemon.h"
#include "cli/interrupt.h"
#include "cli/output.h"
#include "geometry/angles.h"
#include "sim/capture.h"
#include "sim/flight_plot.h"
#include "sim/hand.h"
#include "sim/lockstep.h"
#include "sim/results.h"
#include "sim/serve.h"
#include "sim/teaching_walk.h"

namespace tellonav::cli {
namespace {

namespace fs = std::filesystem;

sim::Scenario make_scenario(const SimArguments& arguments) {
  sim::Scenario scenario = arguments.vary ? sim::Scenario::varied(arguments.seed) : sim::Scenario{arguments.seed};
  scenario.sdk_version = arguments.sdk_version;
  scenario.endless_battery = arguments.endless_battery;
  scenario.latency_s = arguments.latency_s;
  scenario.moving_marker = arguments.moving_marker;
  scenario.video_loss = arguments.video_loss;
  scenario.map_error_m = arguments.map_error_m;
  scenario.wide_tour = arguments.wide_tour;
  if (arguments.carry || arguments.teach)
    scenario.tour_s =
        arguments.tour_s.value_or(arguments.wide_tour ? sim::Hand::kDefaultWideTourS : sim::Hand::kDefaultTourS);
  sim::AirframeModel& model = scenario.airframe;
  if (arguments.plant == "attitude") model.plant = sim::Plant::attitude;
  model.gain = arguments.gain.value_or(model.gain);
  model.lag_s = arguments.lag_s.value_or(model.lag_s);
  model.delay_s = arguments.delay_s.value_or(model.delay_s);
  model.drift_m_s = arguments.drift_m_s.value_or(model.drift_m_s);
  if (!arguments.start.empty()) scenario.start = {arguments.start[0], arguments.start[1], radians(arguments.start[2])};
  try {
    for (const std::string& text : arguments.faults) scenario.faults.push_back(sim::parse_fault(text));
  } catch (const std::invalid_argument& error) {
    throw InputError(std::string("--fault: ") + error.what());
  }
  try {
    for (const std::string& name : arguments.flaws) scenario.flaws.add(name);
  } catch (const std::invalid_argument& error) {
    throw InputError(std::string("--flaw: ") + error.what());
  }
  if (!arguments.radio_delay.empty()) {
    const auto [min_s, max_s] = std::minmax(arguments.radio_delay[0], arguments.radio_delay[1]);
    scenario.radio_delay = {min_s, max_s};
  }
  if (!arguments.shake.empty()) {
    if (arguments.shake[0] > 2.0) throw InputError("--shake: give at most 2 degrees, and then the frequency.");
    scenario.flaws.add("shake").shake_deg = arguments.shake[0];
    scenario.flaws.shake_hz = arguments.shake[1];
  }
  return scenario;
}

Json score_as_json(const sim::Score& score) {
  Json json{{"simulated", true},
            {"waypoints", score.waypoints},
            {"waypoints_reached", score.waypoints_reached},
            {"airborne_s", score.airborne_s},
            {"left_fence", score.left_fence},
            {"collided", score.collided},
            {"on_ground", score.on_ground}};
  for (const auto& [key, value] : {std::pair("path_rms_m", score.path_rms_m),
                                   {"path_max_m", score.path_max_m},
                                   {"path_s", score.path_s},
                                   {"touchdown_m", score.touchdown_m},
                                   {"hover_rms_m", score.hover_rms_m},
                                   {"estimate_rms_m", score.estimate_rms_m},
                                   {"stick_change_rms", score.stick_change_rms}}) {
    if (value) json[key] = *value;
  }
  return json;
}

std::string score_as_text(const sim::Score& score) {
  std::string text = fmt::format("  waypoints      {} of {} reached, in {:.1f} s of flight\n", score.waypoints_reached,
                                 score.waypoints, score.airborne_s);
  if (score.path_rms_m)
    text += fmt::format("  off the path   {:.1f} cm RMS, {:.1f} cm at most\n", 100 * *score.path_rms_m,
                        100 * score.path_max_m.value_or(0));
  if (score.hover_rms_m) text += fmt::format("  in hover       {:.1f} cm RMS\n", 100 * *score.hover_rms_m);
  if (score.touchdown_m)
    text += fmt::format("  touchdown      {:.1f} cm from where it should land\n", 100 * *score.touchdown_m);
  if (score.estimate_rms_m)
    text += fmt::format("  own estimate   {:.1f} cm RMS from the truth\n", 100 * *score.estimate_rms_m);
  if (score.left_fence) text += "  It left the fence.\n";
  if (score.collided) text += "  It collided.\n";
  if (!score.on_ground) text += "  It is still in the air.\n";
  return text;
}

void write_outputs(const fs::path& folder, const Setup& setup, const std::vector<sim::TruthSample>& truth,
                   const sim::Score& score, const Json& result) {
  write_file(folder / "result.json", to_line(result));
  const std::string picture = sim::write_true_path(folder, setup, truth, score);
  std::fflush(stdout);
  fmt::print(stderr, "The picture is {}.\n", picture);
}

int serve(const SimArguments& arguments, const Setup& setup, const sim::Scenario& scenario) {
  const std::atomic<bool>& interrupted = catch_interrupts();
  std::signal(SIGPIPE, SIG_IGN);
  std::ofstream tum;
  if (!arguments.tum.empty()) tum.open(arguments.tum);
  if (!tum) throw InputError(arguments.tum + ": cannot write this file. Choose another.");
  const auto goes_on = [&](double time_s, const Pose& world_T_body) {
    if (tum.is_open()) tum << tum_line(time_s, world_T_body) << std::flush;
    return !interrupted;
  };
  MemoryLogSink log;
  const auto truth = arguments.fast ? serve_fast(setup, scenario, goes_on, log).truth
                                    : sim::serve(setup, scenario, goes_on,
                                                 [](const std::string& line) { fmt::print(stderr, "{}\n", line); });
  if (!arguments.out.empty()) sim::write_logs(arguments.out, log.logs());
  const sim::Score score = sim::score_flight(setup.route, truth);
  const Json result = score_as_json(score);
  fmt::print("{}",
             arguments.json ? to_line(result) : "\n" + sim::plot_as_text(setup, truth) + "\n" + score_as_text(score));
  if (!arguments.out.empty()) write_outputs(arguments.out, setup, truth, score, result);
  return kDone;
}

int take_picture(const SimArguments& arguments, const Setup& setup, const sim::Scenario& scenario) {
  const std::vector<double>& at = arguments.picture_at;
  sim::write_picture(arguments.picture, setup, scenario, mounted_camera({at[0], at[1], at[2]}, {0, 0, radians(at[3])}));
  return kDone;
}

int scan(const SimArguments& arguments, const Setup& setup, const sim::Scenario& scenario) {
  make_folder(arguments.scan);
  std::string poses;
  for (const auto& [time_s, pose] :
       sim::write_scan(fs::path(arguments.scan) / "scan.y4m", setup, scenario, arguments.scan_frames))
    poses += tum_line(time_s, pose);
  write_file(fs::path(arguments.scan) / "poses.txt", poses);
  fmt::print(stderr, "{} simulated frames and their true poses are in {}.\n", arguments.scan_frames, arguments.scan);
  return kDone;
}

int fly(const SimArguments& arguments, const Setup& setup, const sim::Scenario& scenario, const Setup& truth) {
  const bool render = sim::can_render(truth) && !arguments.true_poses;
  if (!render && scenario.flaws.need_pictures())
    throw InputError(
        "--flaw: with true poses, only mount, late and a re-projecting stabiliser work. The other flaws need a "
        "rendered room.");
  if (!render && !arguments.true_poses) {
    fmt::print(stderr,
               "note: a room cannot be drawn from its features, so this flight uses true poses and no camera.\n");
  }
  const Pose truth_T_map = sim::room_T_map(truth).inverse() * sim::room_T_map(setup);
  MemoryLogSink log;
  std::optional<Recorder> recorder;
  if (render && !arguments.out.empty() && !setup.route.actions.empty()) recorder.emplace(setup, arguments.out);
  const double started_s = monotonic_now_s();
  const sim::Flight flight = sim::fly_lockstep(setup, scenario,
                                               {.render = render,
                                                .truth = &truth,
                                                .truth_T_map = truth_T_map,
                                                .log = &log,
                                                .recorder = recorder ? &*recorder : nullptr,
                                                .plans_each_leg = arguments.plans});
  const double speed = flight.last_status.time_s / (monotonic_now_s() - started_s);

  Json result{{"completed", flight.completed()}, {"reason", name_of(flight.outcome())}, {"seed", scenario.seed}};
  result.update(score_as_json(flight.score));
  result["message"] = explain(flight.outcome(), flight.last_status.warnings);
  result["warnings"] = Json::array();
  flight.last_status.warnings.for_each([&](Reason warning) { result["warnings"].push_back(name_of(warning)); });
  const sim::PoseTally& poses = flight.poses;
  if (poses.frames > 0) result["ok_share"] = poses.ok_share();
  if (poses.ok_share() > 0.0)
    result.update({{"pose_median_m", poses.error_m(0.5)}, {"within_3_sigma_share", poses.share_within_3_sigma()}});
  if (arguments.json) {
    fmt::print("{}", to_line(result));
  } else {
    fmt::print("Simulated flight of {}, seed {}\n\n", setup.config.route.path, scenario.seed);
    for (const sim::StateChange& change : flight.changes)
      fmt::print("  {:6.1f} s  {:<11} {}\n", change.time_s, name_of(change.state), explain(change.reason));
    if (flight.score.airborne_s > 0.0)
      fmt::print("\n{}\n{}", sim::plot_as_text(truth, flight.truth), score_as_text(flight.score));
    fmt::print("\n{}\n", sim::describe_outcome(flight));
  }
  std::fflush(stdout);
  fmt::print(stderr, "Simulated at {:.1f}x real time.\n", speed);
  if (!arguments.out.empty()) {
    sim::write_logs(arguments.out, log.logs());
    write_outputs(arguments.out, truth, flight.truth, flight.score, result);
  }
  if (recorder) {
    while (recorder->decode_next()) continue;
    fmt::print(stderr, "For its photos and labels: tellonav results --from {} --out DIR\n", arguments.out);
  }
  return flight.completed() ? kDone : kFailed;
}

int teach_and_fly(const SimArguments& arguments, Setup truth, const sim::Scenario& scenario) {
  if (!sim::can_render(truth))
    throw InputError(truth.config.file, truth.config.map.line,
                     "there is no room to carry the drone through. Give a map with markers, or set simulated_room.");
  truth.route.laps = 1;
  truth.route.return_to_start = false;
  fmt::print(stderr, "A simulated hand carries the drone round the room and along {}.\n", truth.config.route.path);
  const sim::TaughtWalk walk = sim::walk_for_teaching(truth, scenario, [](double time_s, const std::string& advice) {
    fmt::print(stderr, "  {:6.1f} s  {}\n", time_s, advice);
  });
  const sim::TeachingFiles files = sim::write_walk(walk, truth, scenario.seed, arguments.out);
  const int status =
      teach({.config = files.configuration, .out = files.taught_folder, .walk = files.walk, .quiet = arguments.json});
  if (status != kDone) return status;
  if (!arguments.json) fmt::print("\n");
  return fly(arguments, load_setup(fs::path(files.taught_folder) / "tellonav.yaml"), scenario, truth);
}

}  // namespace

int simulate(const SimArguments& arguments) {
  if (arguments.list_faults) {
    for (const sim::FaultInfo& fault : sim::all_faults()) {
      fmt::print("{:<21}{}{}\n", fault.name, fault.description,
                 fault.duration_s < 100 ? fmt::format(" ({:g} s)", fault.duration_s) : "");
    }
    return kDone;
  }
  if (arguments.list_flaws) {
    for (const sim::FlawInfo& flaw : sim::all_flaws()) fmt::print("{:<22}{}\n", flaw.name, flaw.description);
    return kDone;
  }
  const sim::Scenario scenario = make_scenario(arguments);

  const Setup setup = load_setup(
      arguments.config.empty() ? example_config() : arguments.config, arguments.route,
      arguments.scan.empty() && !arguments.teach && !arguments.carry ? FileNeed::required : FileNeed::optional);
  if (const auto id = arguments.moving_marker;
      id && (*id >= std::ssize(setup.map.dictionary().codes) || setup.map.find(*id) != nullptr))
    throw InputError("--moving-marker: give an id of the map's dictionary that the map does not use.");
  if (!arguments.scan.empty()) return scan(arguments, setup, scenario);
  if (!arguments.picture.empty()) return take_picture(arguments, setup, scenario);
  if (!arguments.out.empty()) make_folder(arguments.out);
  if (arguments.serve) return serve(arguments, setup, scenario);
  if (arguments.teach) return teach_and_fly(arguments, setup, scenario);
  return fly(arguments, setup, scenario,
             arguments.truth.empty() ? setup : load_setup(arguments.truth, arguments.route));
}

}  // namespace tellonav::cli
