#include "mapping/free_space/free_space.h"

#include "mapping/free_space/carving.h"
#include "world/octomap.h"

namespace tellonav::mapping {

bool add_free_space(const SpaceEvidence& evidence, World& world) {
  const Obstacles none({});
  const Obstacles& old = world.obstacles ? *world.obstacles : none;
  const std::optional<OccupancyGrid> grid = carve(evidence, old.grid());
  if (!grid) return false;
  try {
    world.obstacles = std::make_shared<Obstacles>(old.keep_out(), encode_octomap(*grid));
  } catch (const OctomapError&) {
    return false;
  }
  return true;
}

}  // namespace tellonav::mapping
