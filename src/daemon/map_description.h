#pragma once

#include "config/setup.h"

namespace tellonav {

/// The fence, the floor, the places and the markers as JSON, for the socket's command `map`.
std::string describe_for_clients(const LandmarkMap& map, const World& world, const Eigen::AlignedBox3d& fence,
                                 double floor_z);

}  // namespace tellonav
