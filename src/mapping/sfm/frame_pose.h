// The pose of one frame from its matches with a reconstruction: RANSAC, then iteratively reweighted least squares.
#pragma once

#include "mapping/sfm/guided_matching.h"

namespace tellonav::mapping {

struct FramePose {
  Pose world_T_camera;
  int cells = 0;  ///< count_occupied_cells() of the inliers. A cell whose matches have no precise depth counts half.
  double sigma = kInfinity;  ///< Of its position.
  double cost = kInfinity;
  Pixel more_crop_shift = Pixel::Zero();  ///< To add to the frame's.
};

/// The most likely pose near `start`. Many matches may be wrong. Each point's depth is marginalised, so a match of
/// unknown depth constrains the pose only across its epipolar line. With `fits_crop_shift`, the frame's is estimated
/// too.
FramePose fit_pose(const Reconstruction& model, int frame, const std::vector<TrackMatch>& matches, const Pose& start,
                   bool fits_crop_shift = false);

/// Runs fit_pose() from the pose that RANSAC finds and from `guess`, and returns the better result. A pose that is
/// rotated more than `max_turn_rad` from the guess is rejected, and has no cells.
FramePose search_pose(const Reconstruction& model, int frame, const std::vector<TrackMatch>& matches, const Pose& guess,
                      double max_turn_rad);

}  // namespace tellonav::mapping
