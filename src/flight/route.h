#pragma once

#include <string>

#include "flight/trajectory.h"

namespace tellonav {

/// What the camera does at a stop.
struct Actions {
  enum class OnFailure : std::uint8_t { retry, skip, home };
  static constexpr std::array<std::string_view, 3> kRules{"retry", "skip", "home"};
  static constexpr std::size_t kMaxNameBytes = 100;

  std::string photo;  ///< Its name. It is empty for no photo.
  bool scan = false;  ///< Also on the leg that ends at the stop.
  OnFailure on_failure = OnFailure::retry;

  bool any() const { return scan || !photo.empty(); }
};

/// A trajectory that a user wrote. It has at least one waypoint.
struct Route : Trajectory {
  bool states_fence = false;     ///< Its file has a fence of its own.
  bool is_blocked = false;       ///< One of its legs comes nearer to an obstacle than kMinClearanceM.
  std::vector<Actions> actions;  ///< One for each listed waypoint of a lap, or none if no waypoint has any.
  std::string name;              ///< Of its file.
  std::string text;              ///< Of its file, if it has actions: a round is resumed from this.

  /// Where `waypoints` has that listed waypoint. Both count on through the laps.
  int step_of(int listed) const {
    int step = 0;
    while ((listed -= static_cast<int>(waypoints[step % waypoints.size()].listed)) >= 0) ++step;
    return step;
  }

  std::vector<Eigen::Vector3d> listed_places() const {
    std::vector<Eigen::Vector3d> places;
    for (const Waypoint& waypoint : waypoints) {
      if (waypoint.listed) places.push_back(waypoint.position);
    }
    places.resize(places.size() / unrolled_laps);
    return places;
  }

  /// The median of the waypoints' heights.
  double usual_height_m() const {
    std::vector<double> heights;
    heights.reserve(waypoints.size());
    for (const Waypoint& waypoint : waypoints) heights.push_back(waypoint.position.z());
    std::sort(heights.begin(), heights.end());
    return heights[heights.size() / 2];
  }

  /// A guess, for the simulator and for warnings: the floor is at z = 0, unless the route is flown below that.
  double floor_z() const {
    const auto is_above = [](const Waypoint& waypoint) { return waypoint.position.z() > 0.0; };
    return std::all_of(waypoints.begin(), waypoints.end(), is_above) ? 0.0 : fence.min().z();
  }
};

}  // namespace tellonav
