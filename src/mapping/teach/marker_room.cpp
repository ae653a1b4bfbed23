// Teaching a room by its markers.
#include <fmt/core.h>

#include "landmarks/features/feature_map.h"
#include "mapping/bundle_adjustment/detections.h"
#include "mapping/bundle_adjustment/lens_prior.h"
#include "mapping/statistics.h"
#include "mapping/teach/floor.h"
#include "mapping/teach/teach_steps.h"

namespace tellonav {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr double kStepPeriodS = 0.095;
constexpr double kMinSpanM = 0.5;
constexpr double kMaxMarkerSigmaM = 0.03;
constexpr double kMaxRmsPx = 2.0;  // For frames up to 1,000 px wide. It grows in proportion for wider ones.

/// A sentence if the markers crossed the frame so fast that they blurred.
std::string speed_advice_for(const std::vector<mapping::SurveyFrame>& frames, int width) {
  double speeds = 0.0;
  double fast = 0.0;
  for (const mapping::SurveyFrame& frame : frames) {
    if (frame.shears.empty()) continue;
    ++speeds;
    // At the top or bottom of the frame, a shear is half the image speed.
    const auto is_fast = [&](const auto& shear) { return shear.second[0].norm() > 0.25 * width; };
    fast += static_cast<double>(std::any_of(frame.shears.begin(), frame.shears.end(), is_fast));
  }
  return fast > 0.05 * speeds ? " It was also carried too fast: take 20 s for a full turn." : "";
}

void check_survey(const mapping::MotionResult& motion, const std::string& speed_advice) {
  const mapping::SurveyResult& survey = motion.survey;
  if (survey.markers.size() < 2 || motion.located.size() < 20)
    refuse("too few frames show two markers together. Hang them so that four or more are in view at once." +
           speed_advice);
  Eigen::AlignedBox3d span;
  for (const mapping::SurveyFrame& frame : motion.located) span.extend(frame.world_T_camera->translation());
  const double sigma_m = std::sqrt(mapping::median_of(mapping::values_of(survey.bundle.variances)));
  if (span.diagonal().norm() < kMinSpanM || !(sigma_m <= kMaxMarkerSigmaM)) {
    refuse(
        "the walk has too little parallax to place the markers. Do not turn on the spot: walk round the room, and see "
        "each marker from places a metre or more apart." +
        speed_advice);
  }
  if (!(focal_sigma_of(survey.bundle.rig) <= mapping::kMaxFocalSigma))
    refuse(fmt::format("the walk does not determine the focal length. {}{}", mapping::kFocalRemedy, speed_advice));
  if (survey.rms_px > kMaxRmsPx * std::max(1.0, survey.bundle.rig.initial_lens.width / 1000.0)) {
    refuse(
        fmt::format("no map and lens fit the walk to better than {:.1f} px. Check that all markers are flat and of one "
                    "size. For a lens over 110 degrees, name a fisheye calibration in the configuration.{}",
                    survey.rms_px, speed_advice));
  }
}

void report_survey(const mapping::SurveyResult& survey, TaughtRoom& room) {
  std::pair<double, int> worst{0.0, 0};
  for (const auto& [id, variance] : survey.bundle.variances) worst = std::max(worst, {std::sqrt(variance), id});
  room.report_line("map", fmt::format("{} markers of {}, to {:.2f} px RMS; the least certain is {}, +- {:.0f} mm",
                                      survey.markers.size(), survey.bundle.dictionary->name, survey.rms_px,
                                      worst.second, 1000 * worst.first));
  for (std::string& sentence : describe_gaps(survey)) room.warnings.push_back(std::move(sentence));
}

mapping::SpaceEvidence lines_of_sight(const Recording& walk, const mapping::MotionResult& motion,
                                      const Pose& map_T_world, TaughtRoom& room) {
  mapping::SpaceEvidence evidence;
  for (const Marker& marker : motion.survey.markers) {
    std::vector<Eigen::Vector3d> seen_from;
    for (const mapping::SurveyFrame& frame : motion.located) {
      if (frame.sigma_m < kMaxMarkerSigmaM && mapping::find_detection(frame.used, marker.id) != nullptr)
        seen_from.push_back(map_T_world * frame.world_T_camera->translation());
    }
    for (std::size_t i = 0; i < marker.corners.size() && !seen_from.empty(); ++i)
      evidence.landmarks.push_back({map_T_world * marker.corners[i], marker.sigma_m, seen_from, true});
  }
  if (is_laptop_build()) {
    add_features_in_view(walk, motion.located, motion.survey.bundle.rig, map_T_world, evidence);
  } else {
    room.warnings.emplace_back(
        "on a Pi, the free space comes only from the walk itself and the lines of sight to markers. On a laptop, "
        "`tellonav teach --walk` finds much more of it.");
  }
  return evidence;
}

}  // namespace

TaughtRoom teach_by_markers(const Recording& walk, const Config& config) {
  const Dictionary* dictionary = find_dictionary(walk.dictionary);
  if (dictionary == nullptr) refuse("no marker was seen. Check the camera, the light and --dictionary.");
  const auto frames =
      mapping::frames_of(walk, kStepPeriodS, [&](int id) { return id < std::ssize(dictionary->codes); });
  const std::string speed_advice = speed_advice_for(frames, walk.size.width);

  // Another camera's calibration may be far out, so it is the start only if the markers roughly agree with it.
  const std::optional<Calibration> configured = configured_lens(config, walk);
  mapping::Rig rig =
      mapping::rig_with_unknown_lens(frames, walk.size, configured ? configured->model : LensModel::pinhole);
  if (configured && std::abs(configured->fx / rig.initial_lens.fx - 1.0) < 0.25)
    rig = mapping::rig_with_calibration(*configured);
  const mapping::MotionResult motion = survey_motion(frames, walk.states, with_configured_mounting(rig, config),
                                                     {.dictionary = dictionary, .marker_size_m = walk.marker_size_m});
  check_survey(motion, speed_advice);

  TaughtRoom room;
  rig = motion.survey.bundle.rig;
  std::vector<Step> steps = steps_of(motion.located, rig, apply_rig(rig, config, walk, room));
  report_survey(motion.survey, room);
  const std::optional<Pose> floor = floor_frame(steps, walk.states);
  if (!floor)
    refuse(
        "the floor is unknown. Stand the drone on it for 3 s, with two markers or more in view, before you lift it.");
  const Pose map_T_level = floor->inverse();
  const Pose level_T_world = make_pose(rig.level_R_world(), Eigen::Vector3d::Zero());
  for (Step& step : steps) step.world_T_body = map_T_level * step.world_T_body;
  std::vector<Marker> markers;
  for (const Marker& marker : motion.survey.markers)
    markers.emplace_back(marker.id, marker.size_m, map_T_level * level_T_world * marker.world_T_marker).sigma_m =
        marker.sigma_m;
  Route route = route_of(steps, walk, config, true, speed_advice, room);
  const World world =
      teach_space(lines_of_sight(walk, motion, map_T_level * level_T_world, room), steps, walk, config, route, room);
  room.set_files({rig.lens(), walk.sensor_mode}, {*dictionary, markers}, format_route(route), "From `tellonav teach`.",
                 world);
  return room;
}

Extension extend_by_markers(const Recording& walk, const Setup& setup, const mapping::Rig& rig, TaughtRoom& room) {
  const LandmarkMap& old = setup.map;
  const Dictionary& dictionary = old.dictionary();
  const auto frames = mapping::frames_of(walk, kStepPeriodS, [&](int id) { return id < std::ssize(dictionary.codes); });
  const mapping::MotionResult motion =
      survey_motion(frames, walk.states, rig,
                    {.dictionary = &dictionary, .marker_size_m = walk.marker_size_m, .anchors = old.markers()});
  if (motion.survey.markers.size() <= old.markers().size()) {
    refuse(
        fmt::format("no new marker could be placed. Each must be of {}, and be seen together with one that is mapped.",
                    dictionary.name));
  }
  check_survey(motion, speed_advice_for(frames, walk.size.width));
  for (std::string& sentence : describe_gaps(motion.survey)) room.warnings.push_back(std::move(sentence));
  const auto features = old.features() != nullptr ? std::make_shared<FeatureMap>(*old.features()) : nullptr;
  return {{dictionary, motion.survey.markers, features},
          steps_of(motion.located, motion.survey.bundle.rig, setup.config.flight.body_T_camera),
          lines_of_sight(walk, motion, Pose::Identity(), room)};
}

}  // namespace tellonav
