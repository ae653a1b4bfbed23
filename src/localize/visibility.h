#pragma once

#include "localize/marker_pose.h"

namespace tellonav {

/// Predicts the localiser's result for a perfect picture taken from a given pose. It does not model occlusion.
class Visibility {
 public:
  /// The map must outlive it. The calibration must give its image size.
  Visibility(const LandmarkMap& map, const Calibration& calibration);
  Visibility(const Visibility&) = delete;
  Visibility& operator=(const Visibility&) = delete;

  /// Only the status and the counts of markers and features are meaningful.
  Fix from(const Pose& world_T_camera);
  /// The same, but it starts from what the last such call found, as the localiser does in flight. That is much quicker.
  Fix next_along_path(const Pose& world_T_camera);
  /// A much quicker guess, which only counts the landmarks in view: 0 for none, and 1 for plenty.
  double quality(const Pose& world_T_camera) const;

 private:
  std::vector<Detection> markers_in_view(const Pose& world_T_camera) const;

  const LandmarkMap* map_;
  Lens lens_;
  MarkerPoseSolver solver_;
};

}  // namespace tellonav
