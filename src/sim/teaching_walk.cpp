#include "sim/teaching_walk.h"

#include <fmt/core.h>

#include <filesystem>

#include "config/config_writer.h"
#include "config/output_file.h"
#include "geometry/angles.h"
#include "mapping/teach/taught_room.h"
#include "mapping/teach/walk_recorder.h"
#include "sim/lockstep.h"

namespace tellonav::sim {

TaughtWalk walk_for_teaching(const Setup& truth, const Scenario& scenario,
                             const std::function<void(double, const std::string&)>& report) {
  const std::vector<ConfigChange> removed{
      {"camera.calibration", ""}, {"camera.readout_s", ""}, {"camera.stabilised", ""}, {"map", ""}, {"route", ""}};
  TaughtWalk walk{{truth.config.file, rewrite_config({truth.config.file, truth.texts.at(0).text}, removed)}};
  const std::vector<Marker>& markers = truth.map.markers();
  WalkRecorder recorder(walk.configuration, markers.empty() ? 0.0 : markers[0].size_m, nullptr, std::nullopt);
  std::string last_advice;
  double due_s = 0.0;
  const auto on_frame = [&](const Frame& frame) {
    recorder.on_frame(frame);
    recorder.on_time(frame.exposed_at_s);
    const WalkMonitor& watch = recorder.watch();
    if (report && (frame.exposed_at_s >= due_s || watch.has_ended()) &&
        std::exchange(last_advice, watch.advice()) != last_advice) {
      report(frame.exposed_at_s, watch.progress() + ". " + last_advice);
      due_s = frame.exposed_at_s + 2.0;
    }
    return !watch.has_ended();
  };
  walk.truth_T_map = carry_lockstep(truth, truth.config.camera, scenario, on_frame,
                                    [&](double time_s, const DroneState& state) { recorder.on_state(time_s, state); });
  if (const std::string& why = recorder.watch().cut_short(); !why.empty()) recorder.note("cut_short", why);
  walk.truth_T_map.translation().z() = truth.route.floor_z();
  walk.log = recorder.take_log();
  walk.ended_by_itself = recorder.watch().has_ended();
  return walk;
}

TeachingFiles write_walk(const TaughtWalk& walk, const Setup& truth, std::uint64_t seed, const std::string& folder) {
  namespace fs = std::filesystem;
  const auto list = [](const Eigen::Vector3d& v) {
    return fmt::format("[{:.4f}, {:.4f}, {:.4f}]", v.x(), v.y(), v.z());
  };
  std::vector<ConfigChange> changes;
  if (!truth.config.simulated_room) {
    constexpr std::uint64_t kRoomSeeds = 1000000001;  // As many as a configuration accepts.
    const Eigen::AlignedBox3d box = make_room(truth, seed).box;
    changes.emplace_back("simulated_room", fmt::format("{{min: {}, max: {}, seed: {}}}", list(box.min()),
                                                       list(box.max()), seed % kRoomSeeds));
  }
  const Pose origin = room_T_map(truth) * walk.truth_T_map;
  changes.emplace_back(
      "simulated_room.map_origin",
      fmt::format("{{position: {}, yaw_deg: {:.3f}}}", list(origin.translation()), degrees(yaw_of(origin.linear()))));

  TeachingFiles files{fs::path(folder) / "untaught.yaml", fs::path(folder) / "walk.ulg", fs::path(folder) / "taught"};
  // A room that was not taught by the simulator is never removed.
  if (std::error_code error; fs::exists(files.configuration, error)) {
    for (const char* name : kTaughtRoomFiles) fs::remove(fs::path(files.taught_folder) / name, error);
  }
  write_file(files.configuration, rewrite_config(walk.configuration, changes));
  write_file(files.walk, walk.log);
  return files;
}

}  // namespace tellonav::sim
