// Whether a route is above the floor, as far as the map shows where that is.
#pragma once

#include <optional>
#include <string>

#include "flight/route.h"
#include "landmarks/landmark_map.h"
#include "world/world.h"

namespace tellonav {

/// A warning that starts with the route's name, if it goes under z = 0 where nothing in the map does. A map's origin
/// may be above its floor, so this is no proof.
std::optional<std::string> under_floor_warning(const Route& route, const LandmarkMap& map, const World& world);

}  // namespace tellonav
