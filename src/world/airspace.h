#pragma once

#include "world/obstacles.h"

namespace tellonav {

/// Where the drone may be: inside the fence, and clear of the obstacles. Routes, targets, velocities, the planner, the
/// failsafes and `check` all ask this class.
class Airspace {
 public:
  /// The floor of the fence does not apply on the ground, or to take-off and landing.
  enum class Floor { applies, ignored };

  /// The obstacles may be null. Otherwise they must outlive it.
  explicit Airspace(const Eigen::AlignedBox3d& fence, const Obstacles* obstacles = nullptr)
      : fence_(fence), obstacles_(obstacles) {}

  /// May the drone be here, if it must keep that clearance from obstacles?
  Obstruction obstruction(const Eigen::Vector3d& position, double clearance_m) const;

  /// A position on the fence itself is outside.
  bool in_fence(const Eigen::Vector3d& position, Floor floor = Floor::applies) const {
    return fence_clearance_m(position, floor) > 0.0;
  }
  /// The distance to the nearest side of the fence. It is negative outside.
  double fence_clearance_m(const Eigen::Vector3d& position, Floor floor = Floor::applies) const;
  /// The same for the sides beside it, and not those above or below.
  double side_clearance_m(const Eigen::Vector3d& position) const;
  /// The multiple of `direction` that leads from `position` to the fence. It is infinite if `direction` is zero, and
  /// negative if that side has already been passed.
  double fence_along(const Eigen::Vector3d& position, const Eigen::Vector3d& direction) const;
  /// The nearest position that is `margin_m` inside the fence, or as much of that as a narrow fence leaves.
  Eigen::Vector3d nearest_inside(const Eigen::Vector3d& position, double margin_m) const;

  /// Infinite if there are no obstacles.
  double obstacle_clearance_m(const Eigen::Vector3d& position) const;
  /// The multiple of `direction`, up to `most`, that can be flown with that clearance from obstacles.
  double obstacle_along(const Eigen::Vector3d& position, const Eigen::Vector3d& direction, double most,
                        double clearance_m = kMinClearanceM) const;
  /// The same, to the fence or an obstacle.
  double room_along(const Eigen::Vector3d& position, const Eigen::Vector3d& direction, double most) const {
    return std::min(fence_along(position, direction), obstacle_along(position, direction, most));
  }

  const Eigen::AlignedBox3d& fence() const { return fence_; }
  const Obstacles* obstacles() const { return obstacles_; }

 private:
  Eigen::AlignedBox3d fence_;
  const Obstacles* obstacles_;
};

}  // namespace tellonav
