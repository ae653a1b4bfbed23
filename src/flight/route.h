#pragma once

#include "flight/trajectory.h"

namespace tellonav {

/// A trajectory that a user wrote. It has at least one waypoint.
struct Route : Trajectory {
  bool states_fence = false;  ///< Its file has a fence of its own.

  std::vector<Eigen::Vector3d> listed_places() const {
    std::vector<Eigen::Vector3d> places;
    for (const Waypoint& waypoint : waypoints) {
      if (waypoint.listed) places.push_back(waypoint.position);
    }
    places.resize(places.size() / unrolled_laps);
    return places;
  }

  /// A guess, for the simulator and for warnings: the floor is at z = 0, unless the route is flown below that.
  double floor_z() const {
    const auto is_above = [](const Waypoint& waypoint) { return waypoint.position.z() > 0.0; };
    return std::all_of(waypoints.begin(), waypoints.end(), is_above) ? 0.0 : fence.min().z();
  }
};

}  // namespace tellonav
