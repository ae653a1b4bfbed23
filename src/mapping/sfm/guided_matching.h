// Guided matching between the frames of a reconstruction, along epipolar lines.
#pragma once

#include "landmarks/features/descriptor_matcher.h"
#include "landmarks/features/keypoint_grid.h"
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

/// Matches a frame, at a given pose, to some keyframes. Each of their features is searched for along its epipolar line,
/// within the bounds of its depth uncertainty.
class EpipolarSearch {
 public:
  /// It looks up to `reach` from each line, as a share of the frame's width. Over a wide baseline, lens distortion
  /// bends the line and the feature's scale changes along it. It is then searched as up to `max_segments` straight
  /// pieces.
  EpipolarSearch(const Reconstruction& model, int frame, const Pose& world_T_camera, float reach, int max_segments = 1);

  EpipolarSearch& look_for_tracks(const std::vector<int>& keyframes);
  /// Looks for the features that have no track, in the first few of these keyframes. Their depths are unknown, so this
  /// is most of the work.
  EpipolarSearch& look_for_others(const std::vector<int>& keyframes);
  /// Those found so far. The matches with the best known depths come first.
  std::vector<TrackMatch> matches() const;

 private:
  void look_for(const TrackObservation& old, const Eigen::Vector3d& position, double depth_uncertainty);
  /// Offers the matcher each keypoint of about this scale that is near a line segment. If one of them is the best so
  /// far, returns how far along the segment it lies, from 0 to 1.
  std::optional<float> search_segment(const Pixel& start, const Pixel& end, float scale, float reach_px,
                                      DescriptorMatcher& matcher) const;

  const Reconstruction* model_;
  const std::vector<Feature>* features_;
  const Lens* lens_;
  RollingShutter shutter_;                             // In the camera's axes.
  std::vector<std::pair<float, KeypointGrid>> grids_;  // One for each scale.
  Eigen::Vector3d centre_;
  Eigen::Matrix3d camera_R_world_;
  Pixel size_px_;
  float reach_px_;
  int max_segments_;
  std::vector<std::pair<int, TrackMatch>> best_;  // For each of the frame's features: the lowest score, and its match.
};

/// Looks for tracks and other features alike.
std::vector<TrackMatch> match_tracks(const Reconstruction& model, int frame, const Pose& world_T_camera,
                                     const std::vector<int>& keyframes, float reach, int max_segments = 1);

}  // namespace tellonav::mapping
