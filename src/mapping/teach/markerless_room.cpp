#include <fmt/format.h>

#include "mapping/bundle_adjustment/first_lens.h"
#include "mapping/bundle_adjustment/statistics.h"
#include "mapping/bundle_adjustment/upright.h"
#include "mapping/sfm/alignment.h"
#include "mapping/sfm/oddities.h"
#include "mapping/sfm/reconstruct.h"
#include "mapping/teach/floor.h"
#include "mapping/teach/walk_lesson.h"

namespace tellonav {
namespace {

using mapping::Rig;
using mapping::SurveyFrame;
using mapping::Tracks;

constexpr double kLeastPlacedShare = 0.6;
constexpr std::size_t kLeastPlacedFrames = 20;
constexpr std::size_t kLeastPoints = 300;
constexpr double kMostScaleSigma = 0.02;
constexpr double kMostScaleDisagreement = 0.06;
constexpr double kMostMarkerMisfit = 0.1;  // Of its side.

std::string joined_sentences(const std::vector<std::string>& sentences) {
  std::string text;
  for (const std::string& sentence : mapping::thinned(sentences, 4)) text += "\n  " + sentence;
  return text;
}

void level(Tracks& tracks) {
  Rig& rig = tracks.bundle.rig;
  Eigen::Matrix3d level_R_world = rig.level_R_world();
  if (!rig.has_attitude()) {
    std::vector<Pose> poses;
    for (const SurveyFrame& frame : placed_frames(tracks)) poses.push_back(*frame.world_T_camera);
    level_R_world = Eigen::Quaterniond::FromTwoVectors(mapping::up_by_cameras(poses), Eigen::Vector3d::UnitZ());
  }
  tracks.transform(1.0, make_pose(level_R_world, Eigen::Vector3d::Zero()));
  rig.first_level_R_world.setIdentity();
  rig.terms.segment<2>(Rig::kUp).setZero();
}

/// Those that were seen from far enough apart join the adjustment, and so give the scale.
void add_markers(Tracks& tracks, const Recording& walk, const std::map<double, SurveyFrame>& with_markers) {
  std::set<int> ids;
  for (SurveyFrame& frame : tracks.frames) {
    frame.detections = with_markers.at(frame.time_s).detections;
    frame.shears = with_markers.at(frame.time_s).shears;
    frame.undo_readout(tracks.bundle.rig.readout_s());
    for (const Detection& detection : frame.detections) ids.insert(detection.id);
  }
  tracks.bundle.dictionary = find_dictionary(walk.dictionary);
  std::map<int, mapping::Similarity> fits;
  std::vector<double> scales;
  for (const int id : ids) {
    const LandmarkMap alone(*tracks.bundle.dictionary, {Marker(id, walk.marker_size_m, Pose::Identity())});
    const auto fit = mapping::fit_similarity(mapping::locate_anchor(keyframes_of(tracks, &alone), alone));
    if (!fit || fit->misfit_m > kMostMarkerMisfit * walk.marker_size_m) continue;
    fits[id] = *fit;
    scales.push_back(fit->scale);
  }
  if (fits.empty()) return;
  const double scale = mapping::median_of(scales);
  tracks.transform(scale, Pose::Identity());
  for (const auto& [id, fit] : fits) {
    const Pose pose = fit.motion.inverse();
    if (std::abs(fit.scale / scale - 1.0) > kMostMarkerMisfit) continue;
    tracks.bundle.markers.emplace(
        id, Marker(id, walk.marker_size_m, make_pose(pose.linear(), scale / fit.scale * pose.translation())));
  }
  for (SurveyFrame& frame : tracks.frames) {
    std::copy_if(frame.detections.begin(), frame.detections.end(), std::back_inserter(frame.used),
                 [&](const Detection& detection) { return tracks.bundle.markers.contains(detection.id); });
  }
  tracks.bundle.rig.doubts[Rig::kGrowth] = 1.0;
  readjust(tracks);
}

/// Returns whether the tracks are now in metres.
bool find_scale(Tracks& tracks, const Recording& walk, const Pose& body_T_camera, TaughtRoom& lesson) {
  const Pose turn = make_pose(body_T_camera.linear(), Eigen::Vector3d::Zero());
  auto scale = scale_by_range(steps_of(placed_frames(tracks), tracks.bundle.rig, turn), body_T_camera.translation(),
                              walk.states);
  if (scale && !(scale->sigma <= kMostScaleSigma)) scale.reset();
  if (const std::size_t markers = tracks.bundle.markers.size(); markers > 0) {
    if (scale && std::abs(scale->metres - 1.0) > kMostScaleDisagreement) {
      refuse(fmt::format(
          "by the range finder the markers are {:.3f} m wide, not {:g}. Measure them again, and give --marker-size.",
          scale->metres * walk.marker_size_m, walk.marker_size_m));
    }
    lesson.report_line("scale", fmt::format("from {} marker{}", markers, markers == 1 ? "" : "s"));
    return true;
  }
  if (!scale) return false;
  if (walk.marker_size_m > 0.0)
    lesson.warnings.emplace_back(
        "no marker was seen from far enough apart to give the scale. Pass one from its left to its right.");
  tracks.transform(scale->metres, Pose::Identity());
  lesson.report_line("scale",
                     fmt::format("from the range finder, +- {:.1f} %; {:.0f} % of its readings were of the floor",
                                 100 * scale->sigma, 100 * scale->floor_share));
  return true;
}

}  // namespace

TaughtRoom teach_markerless_room(Recording& whole, const Config& config) {
  std::vector<Recording::View> filmed;
  for (Recording::View& view : whole.views) {
    if (view.has_features)
      filmed.push_back({.time_s = view.time_s,
                        .features = std::exchange(view.features, {}),
                        .mirrored = std::exchange(view.mirrored, {})});
  }
  Recording walk = whole;
  std::map<double, SurveyFrame> with_markers;
  const Dictionary* dictionary = find_dictionary(walk.dictionary);
  const auto is_known = [&](int id) { return dictionary != nullptr && id < std::ssize(dictionary->codes); };
  for (const Recording::View& view : walk.views) with_markers[view.time_s] = {};
  for (SurveyFrame& frame : mapping::frames_of(walk, 0.0, is_known)) with_markers[frame.time_s] = std::move(frame);
  walk.views = std::move(filmed);

  // Another camera's calibration may be far out, so it is believed no more than a guess.
  const std::optional<Calibration> borrowed = borrowed_lens(config, walk);
  Rig rig = mapping::rig_with_guessed_lens(walk.size);
  rig.first_lens = borrowed.value_or(rig.first_lens);
  Tracks tracks = mapping::reconstruct(walk, seated(rig, config));
  if (walk.marker_size_m > 0.0 && tracks.keys().size() > 1) add_markers(tracks, walk, with_markers);
  if (placed_frames(tracks).size() < kLeastPlacedFrames)
    refuse("next to nothing could be followed from frame to frame. Check the camera, add light, and walk more slowly.");
  level(tracks);

  TaughtRoom lesson;
  rig = tracks.bundle.rig;
  const Pose body_T_camera = take_rig(rig, config, walk, lesson);
  const bool is_metric = find_scale(tracks, walk, body_T_camera, lesson);
  std::vector<Step> steps = steps_of(placed_frames(tracks), rig, body_T_camera);
  const std::optional<Pose> floor = is_metric ? floor_frame(steps, walk.states) : std::nullopt;
  const Pose map_T_level = floor.value_or(steps.front().world_T_body).inverse();
  tracks.transform(1.0, map_T_level);
  for (Step& step : steps) step.world_T_body = map_T_level * step.world_T_body;

  auto features = std::make_shared<FeatureMap>(tracks.to_map());
  features->metric = true;
  const mapping::Oddities oddities = find_oddities(walk, tracks, *features);
  const std::string gaps = joined_sentences(oddities.gaps);
  if (static_cast<double>(steps.size()) < kLeastPlacedShare * static_cast<double>(walk.views.size()))
    refuse(fmt::format("only {} of {} frames could be placed.{}", steps.size(), walk.views.size(), gaps));
  if (!oddities.flaws.empty() || !oddities.leaps.empty() || features->points.size() < kLeastPoints)
    refuse("the walk does not fix the room's shape." + joined_sentences(oddities.flaws) +
           joined_sentences(oddities.leaps) + gaps);
  if (!(focal_sigma_of(rig) <= mapping::kMostFocalSigma))
    refuse("the walk does not fix the focal length. Turn to face every wall, and tip the drone each way." + gaps);
  if (!floor) {
    refuse(fmt::format(
        "the room's size is unknown, since {}. Stand the drone on the floor, lift it by its sides to a metre or more, "
        "and carry it over open floor. Or hang a marker, and give --marker-size.{}",
        walk.states.empty() ? "the Tello was not heard" : "the range finder did not see the floor from enough heights",
        gaps));
  }
  const Route route = route_of(steps, config, gaps, lesson);
  lesson.report_line("map", fmt::format("{} points; {} of {} frames were placed", features->points.size(), steps.size(),
                                        walk.views.size()));
  for (const auto* sentences : {&oddities.gaps, &oddities.hazards})
    lesson.warnings.insert(lesson.warnings.end(), sentences->begin(), sentences->end());
  lesson.set_files({rig.lens(), walk.sensor_mode},
                   {dictionary != nullptr ? *dictionary : all_dictionaries().front(),
                    mapping::values_of(tracks.bundle.markers), features},
                   format_route(route), "From `tellonav teach`.");
  return lesson;
}

}  // namespace tellonav
