#include "mapping/sfm/map_extension.h"

#include <fmt/core.h>

#include "geometry/angles.h"
#include "landmarks/features/feature_matcher.h"
#include "localize/feature_pose.h"
#include "mapping/sfm/alignment.h"
#include "mapping/sfm/structure_from_motion.h"
#include "mapping/statistics.h"

namespace tellonav::mapping {
namespace {

// These values are guesses.
constexpr std::size_t kMaxKeyframesToLocate = 200;
constexpr std::size_t kMinLocatedKeyframes = 4;
constexpr std::size_t kMinSharedPoints = 15;  // In one keyframe.
constexpr float kGuidedReachPx = 20.0F;
// The new walk may drift by this much between two places where it meets the old map.
constexpr double kMaxDriftRad = radians(5.0);
constexpr double kMaxDriftOfRange = 0.15;

/// A keyframe that was located in the old map.
struct LocatedKeyframe {
  int frame;
  Pose map_T_camera;
  Similarity map_from_model;                                     ///< According to this keyframe alone.
  std::vector<std::pair<const Track*, const MapPoint*>> shared;  ///< Valid tracks, and the old points that they are.
};

std::optional<LocatedKeyframe> locate_keyframe(const Reconstruction& model, int frame, const FeatureMap& old,
                                               FeatureMatcher& matcher) {
  const std::vector<Feature>& features = model.features_of(frame);
  const Lens& lens = model.lens_of(frame);
  FeaturePoseSolver solver(old, lens);
  matcher.clear();
  const auto rough = solver.solve_roughly(matcher.match_anywhere(features), std::nullopt, {1500, 3.0, true});
  if (!rough) return std::nullopt;
  const FeatureView view(lens, *rough);
  matcher.pair_near(features, view, kGuidedReachPx);
  const Fix fix = solver.solve(matcher.match_paired(&view), *rough);
  if (fix.status != FixStatus::ok) return std::nullopt;

  LocatedKeyframe located{frame, fix.world_T_camera};
  const Pose& pose = model.pose_of(frame);
  std::vector<double> scales;
  for (const FeatureMatch& match : solver.inliers()) {
    const auto feature =
        std::find_if(features.begin(), features.end(), [&](const Feature& f) { return f.pixel == match.pixel; });
    const Track* track = model.track_of({frame, static_cast<int>(feature - features.begin())});
    if (track == nullptr || !model.is_valid(*track)) continue;
    const MapPoint& point = old.points[match.point];
    located.shared.emplace_back(track, &point);
    scales.push_back((point.position.cast<double>() - fix.world_T_camera.translation()).norm() /
                     (track->position - pose.translation()).norm());
  }
  if (scales.size() < kMinSharedPoints) return std::nullopt;
  const double scale = median_of(scales);
  located.map_from_model = {scale, fix.world_T_camera * make_pose(pose.linear(), scale * pose.translation()).inverse()};
  return located;
}

/// The largest group of keyframes that one of them places correctly. A poster that hangs in both rooms gives a smaller
/// group.
std::vector<LocatedKeyframe> largest_consensus(const Reconstruction& model, const std::vector<LocatedKeyframe>& all) {
  std::vector<LocatedKeyframe> best;
  for (const LocatedKeyframe& proposer : all) {
    const Similarity& transform = proposer.map_from_model;
    const double reach = kMaxDriftOfRange * transform.scale * model.median_range();
    const auto agrees = [&](const LocatedKeyframe& other) {
      return angle_between(transform.motion.linear(), other.map_from_model.motion.linear()) < kMaxDriftRad &&
             (transform * model.pose_of(other.frame).translation() - other.map_T_camera.translation()).norm() < reach;
    };
    if (std::count_if(all.begin(), all.end(), agrees) <= std::ssize(best)) continue;
    best.clear();
    std::copy_if(all.begin(), all.end(), std::back_inserter(best), agrees);
  }
  return best;
}

}  // namespace

FeatureMap extend_map(const FeatureMap& old, Reconstruction& model) {
  FeatureMatcher matcher(old);
  std::vector<LocatedKeyframe> located;
  for (const int frame : thinned(model.keyframes(), kMaxKeyframesToLocate)) {
    if (auto keyframe = locate_keyframe(model, frame, old, matcher)) located.push_back(std::move(*keyframe));
  }
  const std::vector<LocatedKeyframe> agreeing = largest_consensus(model, located);
  std::map<const Track*, const MapPoint*> shared;
  for (const LocatedKeyframe& keyframe : agreeing) shared.insert(keyframe.shared.begin(), keyframe.shared.end());
  std::vector<std::pair<Eigen::Vector3d, Eigen::Vector3d>> pairs;
  std::vector<double> old_sigmas;
  for (const auto& [track, point] : shared) {
    pairs.emplace_back(track->position, point->position.cast<double>());
    old_sigmas.push_back(point->map_sigma);
  }
  const std::optional<Similarity> fit = fit_similarity(pairs);
  if (!fit || agreeing.size() < kMinLocatedKeyframes || 2 * agreeing.size() <= located.size()) {
    throw std::runtime_error(
        fmt::format("the new pictures cannot be placed in the old map: {} of their {} keyframes were located in it, "
                    "and {} of those "
                    "agree. Begin in the part that is mapped, facing as you did then, and walk a few metres there.",
                    located.size(), model.keyframes().size(), agreeing.size()));
  }

  model.transform(fit->scale, fit->motion);
  for (const auto& [track, point] : shared) model.fix(*track, point->position.cast<double>());
  if (!model.has_known_poses()) {
    model.attach_attitudes();
    model.adjust(model.keyframes(), {.holds_rig = true});
    readjust(model);
  }
  const double old_sigma = median_of(old_sigmas);
  for (SurveyFrame& frame : model.frames) frame.map_sigma_m = std::hypot(frame.map_sigma_m, old_sigma);
  return model.to_map(old);
}

}  // namespace tellonav::mapping
