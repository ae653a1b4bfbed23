// Turns the path along which the drone was carried into a route.
#pragma once

#include <span>
#include <string>

#include "flight/route.h"
#include "geometry/pose.h"

namespace tellonav {

/// A pause below this height is the drone standing on the floor. A guess.
inline constexpr double kLowestWaypointM = 0.25;

struct Step {
  double time_s;
  Pose world_T_body;
  double sigma_m = 0.0;  ///< A pose from a marker or two can be decimetres out.
};

/// A stretch of steps in which the drone was still.
struct Pause {
  std::size_t first;
  std::size_t last;
  Eigen::Vector3d position;
  double yaw_rad;
};

/// The steps are in order of time, in a frame with z up.
std::vector<Pause> find_pauses(std::span<const Step> steps);

/// A route through the pauses, of which there must be at least one, along the path that was walked between them. The
/// floor is z = 0.
Route route_through(std::span<const Step> steps, const std::vector<Pause>& pauses);

/// A box round the steps and the waypoints, with a margin. Its floor is z = 0.
Eigen::AlignedBox3d fence_round(std::span<const Step> steps, std::span<const Waypoint> waypoints = {});

/// Such as "[1.0, 0.0, -2.5]", with no negative zero.
std::string format_list(const Eigen::Vector3d& p, int decimals);

/// YAML for a person to edit. Only a pause has a hold.
std::string format_route(const Route& route, bool takes_photos = false);

/// Of the place where the walker paused, and of its photo. The first is number 1.
inline std::string pause_name(int number) { return "pause-" + std::to_string(number); }

}  // namespace tellonav
