#include "sim/teaching_walk.h"

#include "config/config_writer.h"
#include "mapping/teach/walk_recorder.h"
#include "sim/lockstep.h"

namespace tellonav::sim {

TaughtWalk walk_for_teaching(const Setup& truth, const Scenario& scenario,
                             const std::function<void(double, const std::string&)>& report) {
  const std::vector<ConfigChange> forgotten{
      {"camera.calibration", ""}, {"camera.readout_s", ""}, {"map", ""}, {"route", ""}};
  TaughtWalk walk{{truth.config.file, rewrite_config({truth.config.file, truth.texts.at(0).text}, forgotten)}};
  const std::vector<Marker>& markers = truth.map.markers();
  WalkRecorder recorder(walk.configuration, markers.empty() ? 0.0 : markers[0].size_m, nullptr, std::nullopt);
  std::string said;
  double due_s = 0.0;
  const auto on_frame = [&](const Frame& frame) {
    recorder.on_frame(frame);
    const WalkMonitor& watch = recorder.watch();
    if (report && (frame.exposed_at_s >= due_s || watch.has_ended()) && std::exchange(said, watch.advice()) != said) {
      report(frame.exposed_at_s, watch.progress() + ". " + said);
      due_s = frame.exposed_at_s + 2.0;
    }
    return !watch.has_ended();
  };
  walk.truth_T_map = carry_lockstep(truth, truth.config.camera, scenario, on_frame,
                                    [&](double time_s, const DroneState& state) { recorder.on_state(time_s, state); });
  walk.truth_T_map.translation().z() = truth.route.floor_z();
  walk.log = recorder.take_log();
  walk.ended_by_itself = recorder.watch().has_ended();
  return walk;
}

}  // namespace tellonav::sim
