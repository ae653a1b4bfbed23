// Frontiers (Yamauchi, 1997): where the free space ends at unknown space, and not at a surface that was seen.
#pragma once

#include <string>

#include "world/obstacles.h"

namespace tellonav::mapping {

/// A sentence about the longest ones at that height, with the place of each. It is empty if there are none.
std::string describe_frontiers(const Obstacles& obstacles, double height_m);

}  // namespace tellonav::mapping
