// Space carving: a cell is free if the camera was carried through it, or if lines of sight crossed it.
// docs/obstacles.md has the rules.
#pragma once

#include "mapping/free_space/evidence.h"
#include "world/occupancy_grid.h"

namespace tellonav::mapping {

/// `earlier`, unless null, is the free space of the same room from another walk. It stays where this walk shows
/// nothing. Nothing if no cell is free, or if the walk is far larger than a building's floor.
std::optional<OccupancyGrid> carve(const SpaceEvidence& evidence, const OccupancyGrid* earlier = nullptr);

}  // namespace tellonav::mapping
