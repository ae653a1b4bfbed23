// The further solutions of an ambiguous PnP problem.
#pragma once

#include <vector>

#include "npnp/npnp.h"

namespace tellonav::mapping {

/// The poses besides `best` that fit equally well: the other solutions for three points, or the second solution for a
/// small planar patch.
std::vector<npnp::Pose> other_poses(std::vector<npnp::Correspondence> correspondences, const npnp::Pose& best);

}  // namespace tellonav::mapping
