#pragma once

#include <vector>

#include "npnp/npnp.h"

namespace tellonav::cli {

/// The poses besides `best` that no camera could tell from it: those that put three points on their rays too, and the
/// other tilt of a small flat patch.
std::vector<npnp::Pose> other_poses(std::vector<npnp::Correspondence> correspondences, const npnp::Pose& best);

}  // namespace tellonav::cli
