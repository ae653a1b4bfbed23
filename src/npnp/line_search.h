#pragma once

#include <Eigen/Core>

namespace npnp::detail {

/// The s > 0 that minimises slope * s - log det(I + s a) - log det(I + s b), for symmetric a and b. The function must
/// fall at s = 0. The result keeps both matrices positive definite.
double exact_step(double slope, const Eigen::Matrix<double, 10, 10>& a, const Eigen::Matrix4d& b);

}  // namespace npnp::detail
