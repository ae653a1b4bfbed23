// The one kind of path that the flight core follows. A route, a goto, a velocity and a hover all become one of these.
#pragma once

#include <Eigen/Geometry>
#include <algorithm>
#include <memory>
#include <optional>
#include <vector>

#include "flight/reasons.h"
#include "world/airspace.h"

namespace tellonav {

/// Above what a Tello reaches with full sticks in its slow mode, so a larger number is in the wrong unit.
inline constexpr double kMaxSpeedM_S = 1.5;

inline double distance_to_leg(const Eigen::Vector3d& point, const Eigen::Vector3d& from, const Eigen::Vector3d& to) {
  const Eigen::Vector3d leg = to - from;
  return (from + std::clamp((point - from).dot(leg) / std::max(leg.squaredNorm(), 1e-12), 0.0, 1.0) * leg - point)
      .norm();
}

struct Waypoint {
  Eigen::Vector3d position = Eigen::Vector3d::Zero();
  std::optional<double> yaw_rad;           ///< Turned to on the way. With neither this nor look_at, the yaw is kept.
  std::optional<Eigen::Vector3d> look_at;  ///< Faced all along the leg that ends here.
  std::optional<double> speed_m_s;         ///< Of the leg that ends here.
  double hold_s = 0.0;
  bool listed = true;  ///< It has a number in a route. Targets and the points of curves have none.
};

/// Straight legs from wherever the drone is, through the waypoints. With no waypoints, it stops as soon as it can.
struct Trajectory {
  double speed_m_s = 0.4;
  double tolerance_m = 0.1;
  Eigen::AlignedBox3d fence;                   ///< The one that applies while this is flown.
  std::shared_ptr<const Obstacles> obstacles;  ///< The room's, or null.
  std::vector<Waypoint> waypoints;
  int laps = 1;
  int first_step = 0;            ///< The index of the waypoint that it flies to first, counted on through the laps.
  int unrolled_laps = 1;         ///< The laps that `waypoints` spells out, to round the corners between them.
  bool return_to_start = false;  ///< End above the take-off place, not at the last waypoint.
  bool blind_take_off = false;   ///< Take off without a pose, for a camera that sees nothing from the floor.
  bool lands = true;             ///< At the end. Otherwise it hovers there.
  Reason ending = Reason::route_complete;  ///< The reason that the status gives for that landing.
  /// The waypoints' yaws count whole turns, as the estimate's does. Otherwise it turns the shorter way.
  bool yaw_is_unwrapped = false;
  /// With this, the trajectory is a velocity setpoint: it turns at this rate, and it has no goal to arrive at.
  std::optional<double> yaw_rate_rad_s;

  Airspace airspace() const { return Airspace(fence, obstacles.get()); }
  /// In one lap.
  int listed_count() const {
    const auto listed = std::count_if(waypoints.begin(), waypoints.end(), [](const Waypoint& w) { return w.listed; });
    return static_cast<int>(listed) / unrolled_laps;
  }
};

}  // namespace tellonav
