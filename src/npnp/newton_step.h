// One step of Newton's method on the manifold of rotations.
#pragma once

#include "npnp/ldlt.h"
#include "npnp/problem.h"

namespace npnp::detail {

/// The Newton step omega for R * exp(omega), given M r. Where the Hessian is indefinite it is shifted until it is not.
/// It is static so that the compiler inlines it into its one caller in the library.
static inline Eigen::Vector3d newton_step(const Problem& problem, const Eigen::Matrix3d& r,
                                          const Vector9& cost_times_r) {
  const Eigen::Matrix3d l = product3(r.transpose(), as_matrix(cost_times_r));
  const Eigen::Vector3d downhill(l(1, 2) - l(2, 1), l(2, 0) - l(0, 2), l(0, 1) - l(1, 0));
  Eigen::Matrix3d hessian;
  unrolled<3>([&](auto axis) {
    const int i = axis;
    // Turning about axis i moves column j along column k, and column k against column j.
    const int j = (i + 1) % 3;
    const int k = (i + 2) % 3;
    const Vector9 along = combine3(problem.cost, 3 * j, &r(0, k));
    const Vector9 against = combine3(problem.cost, 3 * k, &r(0, j));
    const Eigen::Matrix3d moved = matrix_from([&](int a, int b) { return along[3 * b + a] - against[3 * b + a]; });
    for (int row = i; row < 3; ++row) {
      const int a = (row + 1) % 3;
      const int b = (row + 2) % 3;
      hessian(row, i) = dot3(&moved(0, a), &r(0, b)) - dot3(&moved(0, b), &r(0, a)) +
                        (row == i ? -l(j, j) - l(k, k) : 0.5 * (l(row, i) + l(i, row)));
    }
  });
  Ldlt<3> factor;
  if (factor.factor(hessian)) return factor.solve(downhill);
  double shift = 0.25 * l.norm() + 1e-14;
  for (int attempt = 0; attempt < 8; ++attempt, shift *= 3.0) {
    if (factor.factor(hessian, shift)) return factor.solve(downhill);
  }
  return Eigen::Vector3d::Zero();
}

}  // namespace npnp::detail
