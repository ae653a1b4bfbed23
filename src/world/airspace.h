#pragma once

#include <Eigen/Geometry>

namespace tellonav {

/// Where the drone may be. Routes, targets, velocities, the failsafes and `check` all ask this class.
class Airspace {
 public:
  /// The floor of the fence does not apply on the ground, or to take-off and landing.
  enum class Floor { applies, ignored };

  explicit Airspace(const Eigen::AlignedBox3d& fence) : fence_(fence) {}

  /// May the drone be here? A position on the fence itself is outside.
  bool allows(const Eigen::Vector3d& position, Floor floor = Floor::applies) const {
    return clearance_m(position, floor) > 0.0;
  }
  /// The distance to the nearest limit. It is negative outside.
  double clearance_m(const Eigen::Vector3d& position, Floor floor = Floor::applies) const;
  /// The same for the limits beside it, and not those above or below.
  double side_clearance_m(const Eigen::Vector3d& position) const;
  /// The multiple of `direction` that leads from `position` to a limit. It is infinite if `direction` is zero, and
  /// negative if that limit has already been passed.
  double distance_along(const Eigen::Vector3d& position, const Eigen::Vector3d& direction) const;
  /// The nearest position that has a clearance of `margin_m`, or as much of it as a narrow airspace leaves.
  Eigen::Vector3d nearest_inside(const Eigen::Vector3d& position, double margin_m) const;

 private:
  Eigen::AlignedBox3d fence_;
};

}  // namespace tellonav
