// The two real rooms of the shared data, with maps that the programs make of them.
#pragma once

#include "support/feature_trials.h"

namespace tellonav::testing {

struct RealRoom {
  struct Photograph {
    std::string path;
    std::optional<Pose> world_T_camera;
  };

  LandmarkMap map;
  Calibration calibration;
  std::vector<Photograph> photographs;

  /// Each photograph on its own. A located one that has no reference pose counts with no error.
  Trial locate_by_us() const;
  Trial locate_by_opencv() const;
};

/// EuRoC V1_01: the map is from alternate stereo pairs at their motion-capture poses, and the photographs are the left
/// images of the others.
RealRoom euroc_room();

struct UnposedTrial : Trial {
  double mapping_s = 0.0;
};

/// The first half of its left images is mapped with no poses, and the second half is located in that map. The errors
/// are after the best similarity.
UnposedTrial euroc_with_no_poses(bool as_video, bool has_calibration);

/// The paper's lab: its own ORB map, and those of COLMAP's poses that rest on 100 points or more.
RealRoom lab_room();

}  // namespace tellonav::testing
