#include <fmt/core.h>

#include "geometry/angles.h"
#include "survey/first_lens.h"
#include "survey/motion.h"
#include "survey/statistics.h"
#include "teach/lesson.h"
#include "teach/walked_route.h"

namespace tellonav {
namespace {

constexpr double kLeastWalkS = 8.0;
constexpr double kStepPeriodS = 0.095;
constexpr double kLeastSpanM = 0.5;
constexpr double kMostMarkerSigmaM = 0.03;
constexpr double kMostRmsPx = 2.0;     // At 1,000 px across, or fewer.
constexpr double kBodyHeightM = 0.02;  // Of a standing Tello's centre.
constexpr double kLowestWaypointM = 0.25;
constexpr double kLeastClearanceM = 0.4;  // From which the range finder is believed.
constexpr double kReadoutDoubtS = 0.03;
constexpr double kFarFromTheStartM = 2.0;

[[noreturn]] void refuse(const std::string& message) { throw std::runtime_error(message); }

/// The configured calibration, if there is one for these frames.
std::optional<Calibration> borrowed_lens(const Config& config, const Recording& walk) {
  try {
    const CalibrationFile file = read_calibration(config.calibration.path);
    if (file.sensor_mode && walk.sensor_mode && *file.sensor_mode != *walk.sensor_mode) return std::nullopt;
    return resized(file.calibration, walk.size.width, walk.size.height);
  } catch (const InputError&) {
    return std::nullopt;
  }
}

/// A sentence if the markers crossed the frame so fast that they blurred.
std::string haste_of(const std::vector<mapping::SurveyFrame>& frames, int width) {
  double speeds = 0.0;
  double fast = 0.0;
  for (const mapping::SurveyFrame& frame : frames) {
    if (frame.shears.empty()) continue;
    ++speeds;
    // At the frame's edge a shear is half the speed.
    const auto is_fast = [&](const auto& shear) { return shear.second[0].norm() > 0.25 * width; };
    fast += static_cast<double>(std::any_of(frame.shears.begin(), frame.shears.end(), is_fast));
  }
  return fast > 0.05 * speeds ? " It was also carried too fast: take 20 s for a full turn." : "";
}

void check_survey(const mapping::MotionResult& motion, const std::string& haste) {
  const mapping::SurveyResult& survey = motion.survey;
  if (survey.markers.size() < 2 || motion.located.size() < 20)
    refuse("too few frames show two markers together. Hang them so that four or more are in view at once." + haste);
  Eigen::AlignedBox3d span;
  for (const mapping::SurveyFrame& frame : motion.located) span.extend(frame.world_T_camera->translation());
  std::vector<double> variances;
  for (const auto& entry : survey.bundle.variances) variances.push_back(entry.second);
  const double sigma_m = std::sqrt(mapping::median_of(variances));
  if (span.diagonal().norm() < kLeastSpanM || !(sigma_m <= kMostMarkerSigmaM)) {
    refuse(
        "the walk has too little parallax to place the markers. Do not turn on the spot: walk round the room, and see "
        "each marker from places a metre or more apart." +
        haste);
  }
  if (!(focal_sigma_of(survey.bundle.rig) <= mapping::kMostFocalSigma))
    refuse(fmt::format("the walk does not fix the focal length. {}{}", mapping::kFocalRemedy, haste));
  if (survey.rms_px > kMostRmsPx * std::max(1.0, survey.bundle.rig.first_lens.width / 1000.0)) {
    refuse(
        fmt::format("no map and lens fit the walk to better than {:.1f} px. Check that all markers are flat and of one "
                    "size. For a lens over 110 degrees, name a fisheye calibration in the configuration.{}",
                    survey.rms_px, haste));
  }
}

/// The floor's height by the range finder. Over furniture or a hand it reads short, so the lowest readings count.
std::optional<double> floor_by_range(std::span<const Step> steps, const Recording& walk) {
  std::vector<double> heights_m;
  auto state = walk.states.begin();
  for (const Step& step : steps) {
    while (state != walk.states.end() && state->time_s < step.time_s) ++state;
    if (state == walk.states.end() || state->time_s > step.time_s + 0.2) continue;
    if (const double range_m = state->value.clearance_m.value_or(0.0); range_m >= kLeastClearanceM)
      heights_m.push_back(step.world_T_body.translation().z() - kBodyHeightM -
                          range_m * step.world_T_body.linear()(2, 2));
  }
  if (heights_m.size() < 20) return std::nullopt;
  std::sort(heights_m.begin(), heights_m.end());
  return heights_m[heights_m.size() / 4];
}

/// The frame of the floor where it stood, or else of that under its first pose.
Pose floor_frame(std::span<const Step> steps, const Recording& walk) {
  std::vector<double> heights_m;
  for (const Step& step : steps) heights_m.push_back(step.world_T_body.translation().z());
  std::sort(heights_m.begin(), heights_m.end());
  const std::optional<double> by_range = floor_by_range(steps, walk);
  for (const Pause& pause : find_pauses(steps)) {
    const double z = pause.position.z();
    const bool is_lowest = z < heights_m[2] + 0.1 && z < heights_m[heights_m.size() - 3] - kLowestWaypointM;
    if (is_lowest && z < by_range.value_or(z) + kLowestWaypointM)
      return make_pose(rotation_from_rpy({0.0, 0.0, pause.yaw_rad}),
                       pause.position - kBodyHeightM * Eigen::Vector3d::UnitZ());
  }
  if (!by_range)
    refuse(
        "the floor is unknown. Stand the drone on it for 3 s, with two markers or more in view, before you lift it.");
  const Pose& first = steps.front().world_T_body;
  return make_pose(rotation_from_rpy({0.0, 0.0, yaw_of(first.linear())}),
                   {first.translation().x(), first.translation().y(), *by_range});
}

Route route_of(std::span<const Step> steps, const Config& config, const std::string& haste, Lesson& lesson) {
  std::vector<Pause> pauses = find_pauses(steps);
  const bool sees_from_the_floor = !pauses.empty() && pauses.front().position.z() < kLowestWaypointM;
  std::erase_if(pauses, [](const Pause& pause) { return pause.position.z() < kLowestWaypointM; });
  if (pauses.empty())
    refuse(
        "the walk has no pause, so there is no route. Hold the drone still for 2 s at each waypoint, with markers in "
        "view." +
        haste);
  for (std::size_t next = 1; next < pauses.size(); ++next) {
    for (std::size_t i = pauses[next - 1].last; i < pauses[next].first; ++i) {
      const double blind_s = steps[i + 1].time_s - steps[i].time_s;
      if (blind_s > std::max(config.flight.limits.blind_land_s, 1.0)) {
        refuse(fmt::format(
            "between pauses {} and {} it had no pose for {:.0f} s, so the way there is unknown. Keep markers in "
            "view all along the route.{}",
            next, next + 1, blind_s, haste));
      }
    }
  }
  Route route = route_through(steps, pauses);
  route.blind_take_off = !sees_from_the_floor;
  if (route.blind_take_off)
    lesson.warnings.emplace_back(
        "it had no firm pose where it first stood, so it will take off blind. A low marker or two mends that.");
  if (const double way_m = pauses.front().position.head<2>().norm(); way_m > kFarFromTheStartM) {
    lesson.warnings.push_back(
        fmt::format("the first waypoint is {:.1f} m from where it stood, and it flies there straight. Clear "
                    "that line, or take off under the waypoint.",
                    way_m));
  }
  lesson.report_line("route", fmt::format("{} pause{}, and {} point{} on the way", pauses.size(),
                                          pauses.size() == 1 ? "" : "s", route.waypoints.size() - pauses.size(),
                                          route.waypoints.size() == pauses.size() + 1 ? "" : "s"));
  return route;
}

void take_optics(const mapping::SurveyResult& survey, const Config& config, Lesson& lesson) {
  using mapping::Rig;
  const Rig& rig = survey.bundle.rig;
  lesson.report_line("lens", describe_lens(rig));
  if (rig.is_free(Rig::kReadout)) {
    const double readout_s = std::clamp(rig.readout_s(), 0.0, 0.1);
    lesson.changes.emplace_back("camera.readout_s", fmt::format("{:.4f}", readout_s));
    lesson.report_line("readout",
                       fmt::format("{:.1f} ms +- {:.1f}", 1000 * readout_s, 1000 * rig.sigmas[Rig::kReadout]));
  } else if (!config.camera.readout_s) {
    lesson.warnings.emplace_back(
        "the shutter's readout time could not be learnt. That takes turns with markers in view.");
  }
  std::pair<double, int> worst{0.0, 0};
  for (const auto& [id, variance] : survey.bundle.variances) worst = std::max(worst, {std::sqrt(variance), id});
  lesson.report_line("map", fmt::format("{} markers of {}, to {:.2f} px RMS; the least sure is {}, +- {:.0f} mm",
                                        survey.markers.size(), survey.bundle.dictionary->name, survey.rms_px,
                                        worst.second, 1000 * worst.first));
  for (std::string& sentence : describe_gaps(survey)) lesson.warnings.push_back(std::move(sentence));
}

}  // namespace

Lesson teach(Recording walk, const Config& config) {
  const Dictionary* dictionary = find_dictionary(walk.dictionary);
  if (dictionary == nullptr || walk.views.empty())
    refuse("no marker was seen. Check the camera, the light and --dictionary.");
  if (const double seconds = walk.views.back().time_s - walk.views.front().time_s; seconds < kLeastWalkS)
    refuse(fmt::format(
        "the walk is too short: markers were in view for {:.0f} s. Carry it round the room for half a minute.",
        seconds));
  restamp(walk, config);
  const auto frames =
      mapping::frames_of(walk, kStepPeriodS, [&](int id) { return id < std::ssize(dictionary->codes); });
  const std::string haste = haste_of(frames, walk.size.width);

  // Another camera's calibration may be far out, so it is the start only if the markers roughly agree with it.
  const std::optional<Calibration> borrowed = borrowed_lens(config, walk);
  mapping::Rig rig = mapping::rig_with_unknown_lens(frames, walk.size, borrowed ? borrowed->model : LensModel::pinhole);
  if (borrowed && std::abs(borrowed->fx / rig.first_lens.fx - 1.0) < 0.25) rig = mapping::rig_with_borrowed(*borrowed);
  rig.first_readout_s = config.camera.readout_s.value_or(0.0);
  rig.doubts[mapping::Rig::kReadout] = kReadoutDoubtS;
  rig.first_body_R_camera = config.flight.body_T_camera.linear();
  const mapping::MotionResult motion =
      survey_motion(frames, walk.states, rig, {.dictionary = dictionary, .marker_size_m = walk.marker_size_m});
  check_survey(motion, haste);

  Lesson lesson;
  take_optics(motion.survey, config, lesson);
  const Pose camera_T_body = lesson.take_seat(motion, config).inverse();
  if (!motion.has_attitude) {
    lesson.warnings.push_back(fmt::format(
        "{}, so the mount and the latency could not be learnt, and stay as configured. Up is "
        "taken from the markers' walls.",
        walk.states.empty() ? "the Tello was not heard" : "the Tello's attitude did not follow the camera's turns"));
  }
  const Pose level_T_world = make_pose(motion.survey.bundle.rig.level_R_world(), Eigen::Vector3d::Zero());
  std::vector<Step> steps;
  for (const mapping::SurveyFrame& frame : motion.located)
    steps.push_back({frame.time_s - motion.survey.bundle.rig.lateness_s(),
                     level_T_world * *frame.world_T_camera * camera_T_body, frame.sigma_m});
  const Pose map_T_level = floor_frame(steps, walk).inverse();
  for (Step& step : steps) step.world_T_body = map_T_level * step.world_T_body;
  std::vector<Marker> markers;
  for (const Marker& marker : motion.survey.markers)
    markers.emplace_back(marker.id, marker.size_m, map_T_level * level_T_world * marker.world_T_marker).sigma_m =
        marker.sigma_m;
  const Route route = route_of(steps, config, haste, lesson);
  lesson.set_files({motion.survey.bundle.rig.lens(), walk.sensor_mode}, {*dictionary, markers}, format_route(route),
                   "From `tellonav teach`.");
  return lesson;
}

}  // namespace tellonav
