// Warnings about routes and targets that are allowed, but are unlikely to work.
#pragma once

#include <string>
#include <vector>

#include "flight/route.h"
#include "flight/settings.h"
#include "world/world.h"

namespace tellonav {

class Visibility;

struct RouteWarning {
  std::string text;
  std::vector<Eigen::Vector3d> places;  ///< What it is about: a point, or the ends of a stretch. There may be none.
};

struct RouteCheck {
  double length_m = 0.0;
  double duration_s = 0.0;  ///< Take-off and landing included.
  std::vector<RouteWarning> warnings;
};

/// Flies the route with an ideal drone. It finds where the camera would see too little, whether a battery lasts, and
/// what fence_warnings() and obstacle_warnings() find.
RouteCheck check_route(const Route& route, const FlightSettings& settings, Visibility& visibility);

/// Whether the fence leaves room for the take-off, and for the usual errors along the route. This is quick.
std::vector<RouteWarning> fence_warnings(const Route& route);

/// The same for one target. It is empty if there is room.
std::string fence_warning(const Airspace& airspace, double floor_z, const Eigen::Vector3d& target);

/// Where a route comes nearest to an obstacle, on the way to one of its waypoints.
struct TightLeg {
  int waypoint;  ///< From 0.
  int from;      ///< The waypoint before it. For the first, it is the same, unless the route is repeated.
  Eigen::Vector3d position;
};

/// The legs that have less than that clearance. The way to the first waypoint is planned, so it is not one of them.
std::vector<TightLeg> tight_legs_of(const Route& route, double clearance_m);

/// A sentence for each of those.
std::vector<RouteWarning> obstacle_warnings(const Route& route, double clearance_m);

/// A sentence for each place of the map that goto would refuse.
std::vector<RouteWarning> place_warnings(const World& world, double clearance_m);

/// Whether a valid pose is expected there.
bool expects_pose(Visibility& visibility, const FlightSettings& settings, const Eigen::Vector3d& position,
                  double yaw_rad);

}  // namespace tellonav
