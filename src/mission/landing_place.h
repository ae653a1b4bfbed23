// Where to land, if there is furniture below, and how to leave the take-off place.
#pragma once

#include "flight/status.h"
#include "world/airspace.h"

namespace tellonav {

/// Whether the map or the range finder shows something between the drone and the floor. The status must have an
/// estimate.
bool is_over_furniture(const Obstacles& obstacles, const FlightStatus& status, double floor_z);

/// The nearest place at the same height that has the clearance, and space below it that is known to be free down to the
/// floor. Nothing if none is near.
std::optional<Eigen::Vector3d> nearest_clear_floor(const Airspace& airspace, const Eigen::Vector3d& position,
                                                   double floor_z, double clearance_m);

/// A map may not know the space just above the floor, but whoever put the drone there has seen it. So above the
/// take-off place, unknown space may be crossed straight up or down. This is where that ends: `position` itself if it
/// is in free space, or if there is none a little way above it.
Eigen::Vector3d above_unknown_space(const Obstacles& obstacles, const Eigen::Vector3d& position);

}  // namespace tellonav
