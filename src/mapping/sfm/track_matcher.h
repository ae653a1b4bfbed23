#pragma once

#include "mapping/sfm/tracks.h"

namespace tellonav::mapping {

/// A frame's feature, and the key frame's that it is taken for.
struct TrackMatch {
  TrackObservation old;
  int feature;
  Eigen::Vector3d position = Eigen::Vector3d::Zero();  ///< As far as it was known.
  double doubt = 1.0;                                  ///< As a Track's.
  Eigen::Vector3d meeting = Eigen::Vector3d::Zero();   ///< Where this frame puts it.
};

/// Leaves out each feature that has several like it nearby. Tiles, or a checked shirt, fit too many motions.
void drop_repeats(std::vector<Feature>& features, Size size);

/// Matches a frame to key frames. Each of their features is looked for along the line on which the doubt of its
/// distance lets it lie, and up to `reach_px` from that. The surest places come first.
std::vector<TrackMatch> match_tracks(const Tracks& tracks, int frame, const Pose& world_T_camera,
                                     const std::vector<int>& keys, float reach_px);

}  // namespace tellonav::mapping
