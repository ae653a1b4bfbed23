// From the corners of a planned path to the waypoints that fly it.
#pragma once

#include "flight/trajectory.h"
#include "mission/path_cost.h"

namespace tellonav {

/// Whether the view is good enough at this heading, all along the line.
bool has_good_view(const ViewGrid& views, const Eigen::Vector3d& from, const Eigen::Vector3d& to, double yaw_rad);

/// The path with its corners rounded, as far as there is room. The last waypoint is `goal`.
std::vector<Waypoint> waypoints_along(const std::vector<Eigen::Vector3d>& corners, const Waypoint& goal,
                                      const PathCost& cost);

/// Gives each waypoint the heading that best trades its view against turning, by dynamic programming. The last keeps
/// its own heading or, if it has none, returns to `yaw_rad`.
void choose_headings(const ViewGrid& views, double yaw_rad, std::vector<Waypoint>& waypoints);

}  // namespace tellonav
