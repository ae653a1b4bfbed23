// Teaching a room by its natural features, with few markers or none.
#include <fmt/format.h>

#include "mapping/bundle_adjustment/lens_prior.h"
#include "mapping/bundle_adjustment/up_direction.h"
#include "mapping/sfm/alignment.h"
#include "mapping/sfm/diagnostics.h"
#include "mapping/sfm/lines_of_sight.h"
#include "mapping/sfm/map_extension.h"
#include "mapping/sfm/map_uncertainty.h"
#include "mapping/sfm/relocalisation.h"
#include "mapping/sfm/structure_from_motion.h"
#include "mapping/sfm/track_building.h"
#include "mapping/statistics.h"
#include "mapping/teach/floor.h"
#include "mapping/teach/teach_steps.h"

namespace tellonav {
namespace {

using mapping::Reconstruction;
using mapping::Rig;
using mapping::SurveyFrame;

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr int kMinPlacedFrames = 20;
constexpr std::size_t kMinPoints = 300;
constexpr double kMaxScaleSigma = 0.02;
constexpr double kMaxScaleDisagreement = 0.06;
constexpr double kMaxMarkerError = 0.1;  // Of its side.

std::string joined_sentences(const std::vector<std::string>& sentences) {
  std::string text;
  for (const std::string& sentence : mapping::thinned(sentences, 4)) text += "\n  " + sentence;
  return text;
}

void level(Reconstruction& model) {
  Rig& rig = model.bundle.rig;
  Eigen::Matrix3d level_R_world = rig.level_R_world();
  if (!rig.has_attitude()) {
    std::vector<Pose> poses;
    for (const SurveyFrame& frame : registered_frames(model)) poses.push_back(*frame.world_T_camera);
    level_R_world = Eigen::Quaterniond::FromTwoVectors(mapping::up_by_cameras(poses), Eigen::Vector3d::UnitZ());
  }
  model.transform(1.0, make_pose(level_R_world, Eigen::Vector3d::Zero()));
  rig.initial_level_R_world.setIdentity();
  rig.terms.segment<2>(Rig::kUp).setZero();
}

/// Adds the markers that were observed from far enough apart to the bundle adjustment. Their known size gives the
/// scale.
void add_markers(Reconstruction& model, const Recording& walk, const std::map<double, SurveyFrame>& with_markers) {
  std::set<int> ids;
  for (SurveyFrame& frame : model.frames) {
    SurveyFrame seen = with_markers.at(frame.time_s);
    seen.undo_crop_shift(frame.crop_shift);
    frame.detections = seen.detections;
    frame.shears = seen.shears;
    frame.undo_readout(model.bundle.rig.readout_s());
    for (const Detection& detection : frame.detections) ids.insert(detection.id);
  }
  model.bundle.dictionary = find_dictionary(walk.dictionary);
  std::map<int, mapping::Similarity> fits;
  std::vector<double> scales;
  for (const int id : ids) {
    const LandmarkMap alone(*model.bundle.dictionary, {Marker(id, walk.marker_size_m, Pose::Identity())});
    const auto fit = mapping::fit_similarity(mapping::locate_anchor(named_frames(model, &alone), alone));
    if (!fit || fit->rms_error_m > kMaxMarkerError * walk.marker_size_m) continue;
    fits[id] = *fit;
    scales.push_back(fit->scale);
  }
  if (fits.empty()) return;
  const double scale = mapping::median_of(scales);
  model.transform(scale, Pose::Identity());
  for (const auto& [id, fit] : fits) {
    const Pose pose = fit.motion.inverse();
    if (std::abs(fit.scale / scale - 1.0) > kMaxMarkerError) continue;
    model.bundle.markers.emplace(
        id, Marker(id, walk.marker_size_m, make_pose(pose.linear(), scale / fit.scale * pose.translation())));
  }
  for (SurveyFrame& frame : model.frames) {
    std::copy_if(frame.detections.begin(), frame.detections.end(), std::back_inserter(frame.used),
                 [&](const Detection& detection) { return model.bundle.markers.contains(detection.id); });
  }
  model.bundle.rig.prior_sigmas[Rig::kGrowth] = 1.0;
  readjust(model);
}

/// Returns whether the model is now in metres.
bool find_scale(Reconstruction& model, const Recording& walk, const Pose& body_T_camera, TaughtRoom& room) {
  const Pose turn = make_pose(body_T_camera.linear(), Eigen::Vector3d::Zero());
  auto scale = scale_by_range(steps_of(registered_frames(model), model.bundle.rig, turn), body_T_camera.translation(),
                              walk.states);
  if (scale && !(scale->sigma <= kMaxScaleSigma)) scale.reset();
  if (const std::size_t markers = model.bundle.markers.size(); markers > 0) {
    if (scale && std::abs(scale->metres - 1.0) > kMaxScaleDisagreement) {
      refuse(fmt::format(
          "by the range finder the markers are {:.3f} m wide, not {:g}. Measure them again, and give --marker-size.",
          scale->metres * walk.marker_size_m, walk.marker_size_m));
    }
    room.report_line("scale", fmt::format("from {} marker{}", markers, markers == 1 ? "" : "s"));
    return true;
  }
  if (!scale) return false;
  if (walk.marker_size_m > 0.0)
    room.warnings.emplace_back(
        "no marker was seen from far enough apart to give the scale. Pass one from its left to its right.");
  model.transform(scale->metres, Pose::Identity());
  room.report_line("scale",
                   fmt::format("from the range finder, +- {:.1f} %; {:.0f} % of its readings were of the floor",
                               100 * scale->sigma, 100 * scale->floor_share));
  return true;
}

/// The walk with only the views that have features, which are moved out of `whole`.
Recording take_features(Recording& whole) {
  std::vector<Recording::View> with_features;
  for (Recording::View& view : whole.views) {
    if (view.has_features)
      with_features.push_back({.time_s = view.time_s,
                               .features = std::exchange(view.features, {}),
                               .patches = std::exchange(view.patches, {}),
                               .mirrored = std::exchange(view.mirrored, {})});
  }
  Recording walk = whole;
  walk.views = std::move(with_features);
  return walk;
}

void refuse_if_untracked(const Recording& walk, const Reconstruction& model) {
  if (model.count_registered() >= kMinPlacedFrames) return;
  const mapping::Diagnostics diagnostics = diagnose(walk, model, {});
  refuse("almost none of the walk could be mapped." + joined_sentences(diagnostics.weak_geometry) +
         joined_sentences(diagnostics.gaps));
}

/// Refuses a map that cannot be trusted. Otherwise it reports the map, and returns a sentence about each gap.
std::string check_map(const Recording& walk, const Reconstruction& model, const FeatureMap& map, TaughtRoom& room) {
  const mapping::Diagnostics diagnostics = diagnose(walk, model, map);
  std::string gaps = joined_sentences(diagnostics.gaps);
  if (!diagnostics.weak_geometry.empty() || !diagnostics.jumps.empty() || map.points.size() < kMinPoints)
    refuse("the walk does not determine the room's shape." + joined_sentences(diagnostics.weak_geometry) +
           joined_sentences(diagnostics.jumps) + gaps);
  for (const auto* sentences : {&diagnostics.gaps, &diagnostics.hazards})
    room.warnings.insert(room.warnings.end(), sentences->begin(), sentences->end());
  if (!gaps.empty())
    room.warnings.emplace_back(
        "a pause in a part that is left out is not in the route. To add such a part to the map, walk it again with "
        "`teach --extend`.");
  return gaps;
}

std::string describe_walk(const Recording& walk, const Reconstruction& model) {
  return fmt::format("{} of {} frames have a pose, {}", model.count_registered(), walk.views.size(),
                     describe_map_sigma(model, true));
}

}  // namespace

TaughtRoom teach_markerless_room(Recording& whole, const Config& config) {
  Recording walk = take_features(whole);
  std::map<double, SurveyFrame> with_markers;
  const Dictionary* dictionary = find_dictionary(walk.dictionary);
  const auto is_known = [&](int id) { return dictionary != nullptr && id < std::ssize(dictionary->codes); };
  for (const Recording::View& view : whole.views) with_markers[view.time_s] = {};
  for (SurveyFrame& frame : mapping::frames_of(whole, 0.0, is_known)) with_markers[frame.time_s] = std::move(frame);

  // The configured calibration may be another camera's, so its prior is as wide as that of a guess.
  const std::optional<Calibration> configured = configured_lens(config, walk);
  Rig rig = mapping::rig_with_guessed_lens(walk.size);
  rig.initial_lens = configured.value_or(rig.initial_lens);
  Reconstruction model = mapping::reconstruct(walk, with_configured_mounting(rig, config));
  if (walk.marker_size_m > 0.0 && model.keyframes().size() > 1) add_markers(model, walk, with_markers);
  refuse_if_untracked(walk, model);
  level(model);

  TaughtRoom room;
  rig = model.bundle.rig;
  const Pose body_T_camera = apply_rig(rig, config, walk, room);
  const bool is_metric = find_scale(model, walk, body_T_camera, room);
  std::vector<Step> steps = steps_of(registered_frames(model), rig, body_T_camera);
  const std::optional<Pose> floor = is_metric ? floor_frame(steps, walk.states) : std::nullopt;
  const Pose map_T_level = floor.value_or(steps.front().world_T_body).inverse();
  model.transform(1.0, map_T_level);
  for (Step& step : steps) step.world_T_body = map_T_level * step.world_T_body;

  auto features = std::make_shared<FeatureMap>(model.to_map());
  features->metric = true;
  const std::string gaps = check_map(walk, model, *features, room);
  if (!(focal_sigma_of(rig) <= mapping::kMaxFocalSigmaByFeatures))
    refuse("the walk does not determine the focal length. Turn to face every wall, and tip the drone each way." + gaps);
  if (!floor) {
    refuse(fmt::format(
        "the room's size is unknown, since {}. Stand the drone on the floor, lift it by its sides to a metre or more, "
        "and carry it over open floor. Or hang a marker, and give --marker-size.{}",
        walk.states.empty() ? "the Tello was not heard" : "the range finder did not see the floor from enough heights",
        gaps));
  }
  const auto first = static_cast<int>(registered_in(model.frames).front() - model.frames.data());
  Route route = route_of(steps, walk, config, can_relocalise(model, *features, first), gaps, room);
  room.report_line("map", fmt::format("{} points; {}", features->points.size(), describe_walk(walk, model)));
  mapping::SpaceEvidence evidence;
  add_lines_of_sight(walk, model, evidence);
  const World world = teach_space(std::move(evidence), steps, walk, config, route, room);
  room.set_files({rig.lens(), walk.sensor_mode},
                 {dictionary != nullptr ? *dictionary : all_dictionaries().front(),
                  mapping::values_of(model.bundle.markers), features},
                 format_route(route), "From `tellonav teach`.", world);
  return room;
}

Extension extend_by_features(Recording& whole, const Setup& setup, const Rig& rig, TaughtRoom& room) {
  Recording walk = take_features(whole);
  Reconstruction model = mapping::reconstruct(walk, rig);
  refuse_if_untracked(walk, model);
  const auto features = std::make_shared<FeatureMap>(extend_map(*setup.map.features(), model));
  check_map(walk, model, *features, room);
  room.report_line("walk", describe_walk(walk, model));
  Extension extension{{setup.map.dictionary(), setup.map.markers(), features},
                      steps_of(registered_frames(model), model.bundle.rig, setup.config.flight.body_T_camera)};
  add_lines_of_sight(walk, model, extension.lines_of_sight);
  return extension;
}

void add_features_in_view(const Recording& walk, const std::vector<SurveyFrame>& located, const Rig& rig,
                          const Pose& map_T_world, mapping::SpaceEvidence& evidence) {
  constexpr double kMaxPoseSigmaM = 0.03;
  Recording sequence{.size = walk.size};
  std::vector<const SurveyFrame*> frames;
  std::vector<std::optional<Pose>> poses;
  for (const SurveyFrame& frame : located) {
    const auto view = std::partition_point(walk.views.begin(), walk.views.end(),
                                           [&](const Recording::View& each) { return each.time_s < frame.time_s; });
    if (view == walk.views.end() || !view->has_features || frame.sigma_m > kMaxPoseSigmaM) continue;
    sequence.views.push_back({.time_s = view->time_s, .features = view->features, .mirrored = view->mirrored});
    frames.push_back(&frame);
    poses.push_back(frame.world_T_camera);
  }
  if (frames.size() < 2) return;
  Reconstruction model(sequence, poses, std::vector(frames.size(), rig.lens()));
  model.bundle.rig.initial_readout_s = rig.readout_s();
  for (int i = 0; i < std::ssize(frames); ++i) {
    model.frames[i].velocity = frames[i]->velocity;
    model.undo_crop_shift(i, frames[i]->crop_shift);
  }
  model.transform(1.0, map_T_world);
  triangulate_tracks(model);
  add_lines_of_sight(sequence, model, evidence);
}

}  // namespace tellonav
