// Maps of features that are weak in the ways that users' are, and how honest a pose's sigma is in each.
#pragma once

#include "support/feature_trials.h"

namespace tellonav::testing {

struct SigmaTrial {
  void add(const Fix& fix, const Pose& truth);
  double share_within_3_sigma() const;

  Trial errors;  ///< Of the ok poses.
  Trial sigmas;
  int lens_warnings = 0;
};

struct WeakMap {
  double span_m = 2.0;        ///< Of the scan.
  double pose_error = 0.0;    ///< Of its poses, as a share of that; and they are turned as much as that moves the view.
  double room_scale = 1.0;    ///< The walls are so much further away.
  double mapped_focal = 1.0;  ///< As a share of the true one, in `map features`.
  double located_focal = 1.0;  ///< And afterwards.
};

/// Maps a furnished wall with the real program, and follows a camera that strays 0.7 m from the middle of the scan.
SigmaTrial try_weak_map(const WeakMap& weak, int seed, int frames);

}  // namespace tellonav::testing
