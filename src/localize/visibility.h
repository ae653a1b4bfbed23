#pragma once

#include "localize/marker_pose.h"

namespace tellonav {

/// What the localiser would make of a perfect picture from a place. It knows nothing of what hides a landmark.
class Visibility {
 public:
  /// The map must outlive it. The calibration must give its image size.
  Visibility(const LandmarkMap& map, const Calibration& calibration);
  Visibility(const Visibility&) = delete;
  Visibility& operator=(const Visibility&) = delete;

  /// Only the status and the counts of markers and features are of use.
  Fix from(const Pose& world_T_camera);

 private:
  const LandmarkMap* map_;
  Lens lens_;
  MarkerPoseSolver solver_;
};

}  // namespace tellonav
