#pragma once

#include "mapping/free_space/evidence.h"
#include "world/world.h"

namespace tellonav::mapping {

/// Adds the free space that the evidence shows to any that the world has. Returns false, and changes nothing, if it
/// shows none or if a file cannot hold it.
bool add_free_space(const SpaceEvidence& evidence, World& world);

}  // namespace tellonav::mapping
