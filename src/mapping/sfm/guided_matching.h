// Guided matching between the frames of a reconstruction, along epipolar lines.
#pragma once

#include "mapping/sfm/reconstruction.h"

namespace tellonav::mapping {

/// A feature of a frame, and the observation in a keyframe that it matches.
struct TrackMatch {
  TrackObservation old;
  int feature;
  Eigen::Vector3d position = Eigen::Vector3d::Zero();      ///< Of the point before this match. It may be a guess.
  double depth_uncertainty = 1.0;                          ///< As in Track.
  Eigen::Vector3d triangulated = Eigen::Vector3d::Zero();  ///< The point's position according to this match.
};

/// Removes each feature that has several similar ones nearby. A repetitive pattern, such as tiles or a checked shirt,
/// fits many wrong motions.
void drop_repetitive_features(Recording::View& view, Size size);

/// Matches a frame, at this pose, to some keyframes. Each of their features is searched for along its epipolar line,
/// within the bounds of its depth uncertainty, and up to `reach` from that line, as a share of the frame's width. The
/// matches with the best known depths come first.
///
/// Over a wide baseline, lens distortion bends the line and the feature's scale changes along it. It is then searched
/// as up to `max_segments` straight pieces.
std::vector<TrackMatch> match_tracks(const Reconstruction& model, int frame, const Pose& world_T_camera,
                                     const std::vector<int>& keyframes, float reach, int max_segments = 1);

}  // namespace tellonav::mapping
