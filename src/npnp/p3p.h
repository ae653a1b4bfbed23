// The poses that put three points exactly on their rays: the hypotheses of the robust solver.
#pragma once

#include <array>

#include "npnp/npnp.h"

namespace npnp::detail {

/// Fills the start of `poses`, and returns how many there are.
int solve_three_points(const std::array<const Correspondence*, 3>& sample, std::array<Pose, 4>& poses);

}  // namespace npnp::detail
