#pragma once

#include "flight/controller.h"
#include "flight/landing.h"
#include "world/airspace.h"

namespace tellonav {

/// Chooses where to steer during a landing. A Tello that is coasting, or that ignores `land`, would otherwise drift out
/// of the fence.
class LandingGuide {
 public:
  /// `place` is where a route ended. Without it, the drone lands where it is.
  explicit LandingGuide(const std::optional<Eigen::Vector2d>& place = std::nullopt) : place_(place) {}

  /// Whether centred sticks would let the drone come to rest much nearer to the fence than it is now, and too near.
  static bool coasts_towards_fence(const Estimate& estimate, const Airspace& airspace);

  /// Nothing once steering has been seen to do no good. The drone `is_seen` if it has a pose. `sign_changes` is the
  /// ResponseWatch's.
  std::optional<Reference> reference(const Estimate& estimate, const Airspace& airspace, Landing::Way way, bool is_seen,
                                     int sign_changes);
  const std::optional<Eigen::Vector2d>& place() const { return place_; }

 private:
  std::optional<Eigen::Vector2d> place_;
  double smallest_error_m_ = 1e9;
  int sign_changes_ = 0;
  bool has_given_up_ = false;
};

}  // namespace tellonav
