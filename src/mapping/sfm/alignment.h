// Giving a reconstruction its scale, its origin and its up.
#pragma once

#include "landmarks/features/feature_map.h"
#include "mapping/sfm/scan.h"

namespace tellonav::mapping {

/// Scales, then moves.
struct Similarity {
  double scale = 1.0;
  Pose motion = Pose::Identity();
  double misfit_m = 0.0;  ///< The RMS of what it was fitted to.

  Eigen::Vector3d operator*(const Eigen::Vector3d& point) const { return motion * (scale * point); }
  void apply(FeatureMap& map) const;
  void apply(std::vector<Keyframe>& keyframes) const;
};

/// Takes each first point as near as it can to its second. Nothing for points in a line.
std::optional<Similarity> fit_similarity(const std::vector<std::pair<Eigen::Vector3d, Eigen::Vector3d>>& pairs);

/// The corners of the anchor's markers as the keyframes place them, each with its place in the anchor.
std::vector<std::pair<Eigen::Vector3d, Eigen::Vector3d>> locate_anchor(const std::vector<Keyframe>& keyframes,
                                                                       const LandmarkMap& anchor);

/// With up from how the cameras were held, the origin on the floor under the first, and x the way that it faces.
/// The floor is `height_m` below it.
Similarity frame_at_first_camera(const std::vector<Keyframe>& keyframes, double scale, double height_m);

/// How far z is from the up that the cameras suggest.
double lean_of_cameras_rad(const std::vector<Keyframe>& keyframes);

}  // namespace tellonav::mapping
