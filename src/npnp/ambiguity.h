// The further solutions of an ambiguous PnP problem. A certificate proves that no pose fits better, and not that no
// other fits as well.
#pragma once

#include <vector>

#include "npnp/npnp.h"

namespace npnp {

/// The poses besides `best` that fit equally well: the other solutions for three points, or the second tilt of a small
/// planar patch. Safe on any thread. It allocates only its result.
std::vector<Pose> other_poses(std::span<const Correspondence> correspondences, const Pose& best);

}  // namespace npnp
