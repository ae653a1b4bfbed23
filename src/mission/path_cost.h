// What the path planner minimises: length, weighted where there is little room or a poor view.
#pragma once

#include <limits>

#include "mission/view_grid.h"

namespace tellonav {

/// The airspace's obstacles, which must not be null, and any views must outlive it.
struct PathCost {
  static constexpr double kBlocked = std::numeric_limits<double>::infinity();
  /// A path keeps this far inside the fence. A guess: the largest error of a flight without faults.
  static constexpr double kFenceGapM = 0.1;

  /// How much further from the obstacles and the fence a point is than it has to be. It is negative if it is too near.
  double room_m(const Eigen::Vector3d& position) const;
  /// The cost of a metre at a point that has this much room. It is at least 1.
  double weight(const Eigen::Vector3d& position, double room_m) const;
  /// kBlocked if any of the line has too little room.
  double of_line(const Eigen::Vector3d& from, const Eigen::Vector3d& to) const;

  Airspace airspace;
  double clearance_m;
  const ViewGrid* views = nullptr;
};

double length_of(const std::vector<Eigen::Vector3d>& path);

/// Replaces stretches of a path by straight lines that cost no more. `spacing_m` is how finely it may cut the corners.
void shorten(std::vector<Eigen::Vector3d>& path, const PathCost& cost, double spacing_m);

}  // namespace tellonav
