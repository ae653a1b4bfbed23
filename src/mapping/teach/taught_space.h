// The free space and the fence of a taught room.
#pragma once

#include "mapping/free_space/evidence.h"
#include "mapping/teach/taught_room.h"
#include "mapping/teach/walked_route.h"

namespace tellonav {

/// The world of a new room. It also gives the route the room's fence, and reports what is known and what is not.
/// `evidence` has the lines of sight; this adds the rest.
World teach_space(mapping::SpaceEvidence evidence, std::span<const Step> steps, const Recording& walk,
                  const Config& config, Route& route, TaughtRoom& room);

/// The same for a walk that extends a room. The fence of a map that has free space grows with it.
World extend_space(mapping::SpaceEvidence evidence, std::span<const Step> steps, const Recording& walk,
                   const Setup& setup, TaughtRoom& room);

}  // namespace tellonav
