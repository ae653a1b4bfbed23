// Similarity alignment: giving a reconstruction its scale, its origin and its up.
#pragma once

#include <string>

#include "landmarks/features/feature_map.h"
#include "landmarks/landmark_map.h"

namespace tellonav::mapping {

/// A frame as a user refers to it, with what is needed to align a map by it.
struct NamedFrame {
  std::string name;        ///< Its file's name, or "frame N" in a video.
  std::int64_t index = 0;  ///< Counted over all inputs.
  std::optional<Pose> world_T_camera;
  int quarter_turns = 0;                                                ///< Clockwise, to make its picture upright.
  std::vector<std::pair<int, std::array<Eigen::Vector3d, 4>>> markers;  ///< Ids, and the rays to their corners.
};

/// A similarity transform. It scales first, and then applies the rigid motion.
struct Similarity {
  double scale = 1.0;
  Pose motion = Pose::Identity();
  double rms_error_m = 0.0;  ///< Of the points that it was fitted to.

  Eigen::Vector3d operator*(const Eigen::Vector3d& point) const { return motion * (scale * point); }
  void apply(FeatureMap& map) const;
};

/// The least-squares transform from each pair's first point to its second, by Umeyama's method. Nothing if the points
/// lie on a line.
std::optional<Similarity> fit_similarity(const std::vector<std::pair<Eigen::Vector3d, Eigen::Vector3d>>& pairs);

/// Triangulates the corners of the anchor's markers from the frames. Each is paired with its position in the anchor.
std::vector<std::pair<Eigen::Vector3d, Eigen::Vector3d>> locate_anchor(const std::vector<NamedFrame>& frames,
                                                                       const LandmarkMap& anchor);

/// The transform into a coordinate frame whose origin is `height_m` under the first camera, with x in the direction
/// that it faces. Up comes from how the cameras were held.
Similarity frame_at_first_camera(const std::vector<NamedFrame>& frames, double scale, double height_m);

/// The angle between z and the up that the cameras suggest.
double lean_of_cameras_rad(const std::vector<NamedFrame>& frames);

}  // namespace tellonav::mapping
