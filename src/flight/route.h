#pragma once

#include <Eigen/Geometry>
#include <algorithm>
#include <optional>
#include <vector>

namespace tellonav {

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
  bool listed = true;  ///< It has a number. The rest are the points of curves and rounded corners.
};

struct Route {
  double speed_m_s = 0.4;
  double tolerance_m = 0.1;
  Eigen::AlignedBox3d fence;
  std::vector<Waypoint> waypoints;  ///< At least one.
  int laps = 1;
  int unrolled_laps = 1;         ///< That `waypoints` spells out, to round the corners between them.
  bool return_to_start = false;  ///< Land where it took off, not at the last waypoint.
  bool blind_take_off = false;   ///< Take off without a pose, for a camera that sees nothing from the floor.

  /// In one lap.
  int listed_count() const {
    const auto listed = std::count_if(waypoints.begin(), waypoints.end(), [](const Waypoint& w) { return w.listed; });
    return std::max(1, static_cast<int>(listed) / unrolled_laps);
  }
  std::vector<Eigen::Vector3d> listed_places() const {
    std::vector<Eigen::Vector3d> places;
    for (const Waypoint& waypoint : waypoints) {
      if (waypoint.listed) places.push_back(waypoint.position);
    }
    places.resize(places.size() / unrolled_laps);
    return places;
  }

  bool encloses(const Eigen::Vector3d& position) const {
    return (position.array() > fence.min().array() && position.array() < fence.max().array()).all();
  }

  /// A guess, for the simulator and for advice: at z = 0, unless the route is flown under that.
  double floor_z() const {
    const auto is_above = [](const Waypoint& waypoint) { return waypoint.position.z() > 0.0; };
    return std::all_of(waypoints.begin(), waypoints.end(), is_above) ? 0.0 : fence.min().z();
  }

  /// The fence as it applies on the ground and to take-off and landing: without its floor.
  bool encloses_from_above(const Eigen::Vector3d& position) const {
    return fence.contains(Eigen::Vector3d(position.x(), position.y(), std::max(position.z(), fence.min().z())));
  }
};

}  // namespace tellonav
