// The poses that put three points exactly on their rays: the hypotheses of the robust solver.
#pragma once

#include <array>

#include "npnp/npnp.h"

namespace npnp::detail {

using Polynomial = Eigen::Matrix<double, 5, 1>;  ///< A quartic's coefficients, lowest power first.

/// The derivative of a quartic whose leading coefficient is 1.
inline Polynomial derivative_of_monic(const Polynomial& k) { return {k[1], 2.0 * k[2], 3.0 * k[3], 4.0, 0.0}; }

/// Fills the start of `poses`, and returns how many there are.
int solve_three_points(const std::array<const Correspondence*, 3>& sample, std::array<Pose, 4>& poses);

}  // namespace npnp::detail
