#pragma once

#include "config/setup.h"

namespace tellonav {

/// Where a ray first meets something that the map knows of: a feature, the wall that a marker hangs on, an obstacle or
/// the floor. `direction` is a unit vector.
std::optional<Eigen::Vector3d> surface_along(const Setup& setup, const Eigen::Vector3d& from,
                                             const Eigen::Vector3d& direction);

}  // namespace tellonav
