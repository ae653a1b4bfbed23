#include <fmt/core.h>

#include "mapping/bundle_adjustment/first_lens.h"
#include "mapping/bundle_adjustment/statistics.h"
#include "mapping/teach/floor.h"
#include "mapping/teach/walk_lesson.h"

namespace tellonav {
namespace {

constexpr double kStepPeriodS = 0.095;
constexpr double kLeastSpanM = 0.5;
constexpr double kMostMarkerSigmaM = 0.03;
constexpr double kMostRmsPx = 2.0;  // At 1,000 px across, or fewer.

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
  const double sigma_m = std::sqrt(mapping::median_of(mapping::values_of(survey.bundle.variances)));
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

void report_survey(const mapping::SurveyResult& survey, TaughtRoom& lesson) {
  std::pair<double, int> worst{0.0, 0};
  for (const auto& [id, variance] : survey.bundle.variances) worst = std::max(worst, {std::sqrt(variance), id});
  lesson.report_line("map", fmt::format("{} markers of {}, to {:.2f} px RMS; the least sure is {}, +- {:.0f} mm",
                                        survey.markers.size(), survey.bundle.dictionary->name, survey.rms_px,
                                        worst.second, 1000 * worst.first));
  for (std::string& sentence : describe_gaps(survey)) lesson.warnings.push_back(std::move(sentence));
}

}  // namespace

TaughtRoom teach_by_markers(const Recording& walk, const Config& config) {
  const Dictionary* dictionary = find_dictionary(walk.dictionary);
  if (dictionary == nullptr) refuse("no marker was seen. Check the camera, the light and --dictionary.");
  const auto frames =
      mapping::frames_of(walk, kStepPeriodS, [&](int id) { return id < std::ssize(dictionary->codes); });
  const std::string haste = haste_of(frames, walk.size.width);

  // Another camera's calibration may be far out, so it is the start only if the markers roughly agree with it.
  const std::optional<Calibration> borrowed = borrowed_lens(config, walk);
  mapping::Rig rig = mapping::rig_with_unknown_lens(frames, walk.size, borrowed ? borrowed->model : LensModel::pinhole);
  if (borrowed && std::abs(borrowed->fx / rig.first_lens.fx - 1.0) < 0.25) rig = mapping::rig_with_borrowed(*borrowed);
  const mapping::MotionResult motion = survey_motion(frames, walk.states, seated(rig, config),
                                                     {.dictionary = dictionary, .marker_size_m = walk.marker_size_m});
  check_survey(motion, haste);

  TaughtRoom lesson;
  rig = motion.survey.bundle.rig;
  std::vector<Step> steps = steps_of(motion.located, rig, take_rig(rig, config, walk, lesson));
  report_survey(motion.survey, lesson);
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
  const Route route = route_of(steps, config, haste, lesson);
  lesson.set_files({rig.lens(), walk.sensor_mode}, {*dictionary, markers}, format_route(route),
                   "From `tellonav teach`.");
  return lesson;
}

}  // namespace tellonav
