// One step of Newton's method on the manifold of rotations.
#pragma once

#include "npnp/cholesky.h"
#include "npnp/problem.h"

namespace npnp::detail {

/// The Newton step omega for R * exp(omega), given M r. Where the Hessian is indefinite it is shifted until it is not.
/// It is static so that the compiler inlines it into its one caller in the library.
static inline Eigen::Vector3d newton_step(const Problem& problem, const Eigen::Matrix3d& r,
                                          const Vector9& cost_times_r) {
  const Eigen::Matrix3d l = r.transpose() * as_matrix(cost_times_r);
  const Eigen::Vector3d gradient(l(2, 1) - l(1, 2), l(0, 2) - l(2, 0), l(1, 0) - l(0, 1));
  Eigen::Matrix3d hessian = 0.5 * (l + l.transpose());
  hessian.diagonal().array() -= l.trace();
  for (Eigen::Index i = 0; i < 3; ++i) {
    // Turning about axis i moves column j along column k, and column k against column j.
    const Eigen::Index j = (i + 1) % 3;
    const Eigen::Index k = (i + 2) % 3;
    const Vector9 moved = problem.cost.middleCols<3>(3 * j).lazyProduct(r.col(k)) -
                          problem.cost.middleCols<3>(3 * k).lazyProduct(r.col(j));
    for (Eigen::Index row = i; row < 3; ++row) {
      const Eigen::Index a = (row + 1) % 3;
      const Eigen::Index b = (row + 2) % 3;
      hessian(row, i) += moved.segment<3>(3 * a).dot(r.col(b)) - moved.segment<3>(3 * b).dot(r.col(a));
    }
  }
  Cholesky<3> factor;
  if (factor.factor(hessian)) return -factor.solve(gradient);
  double shift = 0.25 * l.norm() + 1e-14;
  for (int attempt = 0; attempt < 8; ++attempt, shift *= 3.0) {
    if (factor.factor(hessian, shift)) return -factor.solve(gradient);
  }
  return Eigen::Vector3d::Zero();
}

}  // namespace npnp::detail
