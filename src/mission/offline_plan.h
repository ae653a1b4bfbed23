// A path in a map, with no drone and no camera.
#pragma once

#include "flight/route.h"
#include "mission/path_cost.h"
#include "world/world.h"

namespace tellonav {

struct PlannedPath {
  Reason refusal = Reason::none;
  std::vector<Eigen::Vector3d> corners;  ///< With both ends.
};

/// A world with no fence is bounded by its free space, or else by a box round the ends and the keep-out boxes.
PlannedPath plan_path(const World& world, const Eigen::Vector3d& from, const Eigen::Vector3d& to, double clearance_m,
                      const ViewGrid* views = nullptr);

/// From the route's end to its first waypoint, under which it usually takes off.
PlannedPath planned_way_home(const Route& route, double clearance_m);

}  // namespace tellonav
