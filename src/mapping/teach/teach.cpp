#include <fmt/core.h>

#include "mapping/bundle_adjustment/lens_prior.h"
#include "mapping/teach/teach_steps.h"

namespace tellonav {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr double kMinWalkS = 8.0;
constexpr double kHoverHeightM = 0.8;  // Where a Tello's own take-off ends.

}  // namespace

std::optional<Calibration> configured_lens(const Config& config, const Recording& walk) {
  try {
    const CalibrationFile file = read_calibration(config.calibration.path);
    if (file.sensor_mode && walk.sensor_mode && *file.sensor_mode != *walk.sensor_mode) return std::nullopt;
    return resized(file.calibration, walk.size.width, walk.size.height);
  } catch (const InputError&) {
    return std::nullopt;
  }
}

mapping::Rig with_configured_mounting(mapping::Rig rig, const Config& config) {
  rig.initial_readout_s = config.camera.readout_s.value_or(0.0);
  rig.prior_sigmas[mapping::Rig::kReadout] = mapping::kReadoutPriorSigmaS;
  rig.initial_body_R_camera = config.flight.body_T_camera.linear();
  rig.configured_as_stabilised = config.flight.stabilised_camera;
  return rig;
}

Pose apply_rig(const mapping::Rig& rig, const Config& config, const Recording& walk, TaughtRoom& room) {
  using mapping::Rig;
  room.report_line("lens", describe_lens(rig));
  if (rig.is_free(Rig::kReadout)) {
    const double readout_s = std::clamp(rig.readout_s(), 0.0, 0.1);
    room.changes.emplace_back("camera.readout_s", fmt::format("{:.4f}", readout_s));
    room.report_line("readout", fmt::format("{:.1f} ms +- {:.1f}", 1000 * readout_s, 1000 * rig.sigmas[Rig::kReadout]));
  } else if (!config.camera.readout_s) {
    room.warnings.emplace_back(
        "the shutter's readout time could not be learnt. To measure it, turn the drone more quickly.");
  }
  if (!rig.has_attitude()) {
    room.warnings.push_back(fmt::format(
        "{}, so the mount and the latency could not be learnt, and stay as configured. Up is "
        "taken from any markers' walls, or from how the camera was held.",
        walk.states.empty() ? "the Tello was not heard" : "the Tello's attitude did not follow the camera's turns"));
  }
  if (rig.has_attitude() && !rig.found_stabilised) {
    room.warnings.emplace_back(
        "the drone rolled too little to show whether its picture is stabilised, so camera.stabilised stays as "
        "configured. To measure that, tip it sideways.");
  }
  room.apply_stabilisation(rig, config);
  return room.apply_mounting(rig, config);
}

std::vector<Step> steps_of(const std::vector<mapping::SurveyFrame>& located, const mapping::Rig& rig,
                           const Pose& body_T_camera) {
  const Pose level_T_world = make_pose(rig.level_R_world(), Eigen::Vector3d::Zero());
  std::vector<Step> steps;
  steps.reserve(located.size());
  for (const mapping::SurveyFrame& frame : located)
    steps.push_back({frame.time_s - rig.time_offset_s(),
                     level_T_world * *frame.world_T_camera * body_T_camera.inverse(), frame.sigma_m});
  return steps;
}

Route route_of(std::span<const Step> steps, const Recording& walk, const Config& config, bool can_start,
               const std::string& advice, TaughtRoom& room) {
  std::vector<Pause> pauses = find_pauses(steps);
  const bool sees_from_the_floor = can_start && !pauses.empty() && pauses.front().position.z() < kLowestWaypointM;
  std::erase_if(pauses, [](const Pause& pause) { return pause.position.z() < kLowestWaypointM; });
  const auto high = std::find_if(steps.begin(), steps.end(),
                                 [](const Step& step) { return step.world_T_body.translation().z() >= kHoverHeightM; });
  if (pauses.empty() && !walk.cut_short.empty() && high != steps.end()) {
    const auto index = static_cast<std::size_t>(high - steps.begin());
    pauses.push_back({index, index, high->world_T_body.translation(), yaw_of(high->world_T_body.linear())});
    room.warnings.emplace_back(
        "the walk has no pause, so the route is one point, where it was first lifted. Add your own.");
  }
  if (pauses.empty())
    refuse("the walk has no pause, so there is no route. Hold the drone still for 2 s at each waypoint." + advice);
  for (std::size_t next = 1; next < pauses.size(); ++next) {
    double blind_s = 0.0;
    for (std::size_t i = pauses[next - 1].last; i < pauses[next].first; ++i)
      blind_s = std::max(blind_s, steps[i + 1].time_s - steps[i].time_s);
    if (blind_s <= std::max(config.flight.limits.blind_land_s, 1.0)) continue;
    room.warnings.push_back(fmt::format(
        "the route ends at pause {0}: between pauses {0} and {1} it had no pose for {2:.0f} s, so the way there is "
        "unknown. Keep landmarks in view all along the route.",
        next, next + 1, blind_s));
    pauses.resize(next);
  }
  Route route = route_through(steps, pauses);
  route.blind_take_off = !sees_from_the_floor;
  if (route.blind_take_off)
    room.warnings.emplace_back(
        "it had no valid pose where it first stood, so it will take off blind. To avoid that, hang a poster or a "
        "marker low on the wall.");
  room.report_line("route", fmt::format("{} pause{}, and {} point{} on the way", pauses.size(),
                                        pauses.size() == 1 ? "" : "s", route.waypoints.size() - pauses.size(),
                                        route.waypoints.size() == pauses.size() + 1 ? "" : "s"));
  return route;
}

bool is_markerless(const Recording& walk) {
  const auto has_features = [](const Recording::View& view) { return view.has_features && !view.is_occasional; };
  const auto last = std::find_if(walk.views.rbegin(), walk.views.rend(), has_features);
  return last != walk.views.rend() && last->time_s > walk.views.back().time_s - 1.0;
}

bool is_laptop_build() { return TELLONAV_IS_LAPTOP; }

void prepare_walk(Recording& walk, const Config& config) {
  if (walk.views.empty()) refuse("nothing was seen. Check the camera, the light and any --dictionary.");
  if (const double seconds = walk.views.back().time_s - walk.views.front().time_s; seconds < kMinWalkS)
    refuse(fmt::format("the walk is too short, at {:.0f} s. Carry it round the room for half a minute.", seconds));
  restamp(walk, config);
}

TaughtRoom teach(Recording walk, const Config& config) {
  prepare_walk(walk, config);
  try {
    if (is_markerless(walk)) return teach_markerless_room(walk, config);
  } catch (const std::runtime_error& error) {
    // A few markers may be enough where the walls have too little texture.
    try {
      return teach_by_markers(walk, config);
    } catch (const std::runtime_error&) {
      refuse(error.what());
    }
  }
  return teach_by_markers(walk, config);
}

}  // namespace tellonav
