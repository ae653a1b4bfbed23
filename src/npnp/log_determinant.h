// The derivatives of a log-determinant along a line, by Householder tridiagonalisation and the recurrence of minors.
#pragma once

#include <Eigen/Core>
#include <cmath>

namespace npnp::detail {

/// log det(I + s T) for a symmetric matrix T. In tridiagonal form each value of s costs O(N).
template <int N>
class LogDeterminant {
 public:
  explicit LogDeterminant(Eigen::Matrix<double, N, N> t) {
    // Householder reflections; only the diagonal and the squares of the subdiagonal are needed.
    using Vector = Eigen::Matrix<double, N, 1>;
    for (int k = 0; k + 1 < N; ++k) {
      Vector u = t.col(k);
      for (int i = 0; i <= k; ++i) u[i] = 0.0;
      const double square = u.squaredNorm();
      coupling_[k + 1] = square;
      if (k + 2 == N || square < 1e-200) continue;
      u[k + 1] += std::copysign(std::sqrt(square), u[k + 1]);
      const double scale = 2.0 / u.squaredNorm();
      Vector p = Vector::Zero();
      for (int j = k + 1; j < N; ++j) p += (scale * u[j]) * t.col(j);
      p -= (0.5 * scale * p.dot(u)) * u;
      for (int j = k + 1; j < N; ++j) t.col(j) -= u[j] * p + p[j] * u;
    }
    diagonal_ = t.diagonal();
  }

  /// Subtracts the first and second derivatives at s. False where I + s T is not positive definite.
  bool subtract_derivatives(double s, double& first, double& second) const {
    Eigen::Vector3d before = Eigen::Vector3d::Zero();  // A leading minor and its two derivatives.
    Eigen::Vector3d minor(1.0, 0.0, 0.0);
    for (int k = 0; k < N; ++k) {
      const double d = diagonal_[k];
      const double e = 1.0 + s * d;
      const double c = coupling_[k];
      const Eigen::Vector3d next(
          e * minor[0] - c * s * s * before[0], e * minor[1] + d * minor[0] - c * s * (s * before[1] + 2 * before[0]),
          e * minor[2] + 2 * d * minor[1] - c * (s * s * before[2] + 4 * s * before[1] + 2 * before[0]));
      if (!(next[0] > 0.0)) return false;
      before = minor;
      minor = next;
    }
    const double ratio = minor[1] / minor[0];
    first -= ratio;
    second -= minor[2] / minor[0] - ratio * ratio;
    return true;
  }

 private:
  Eigen::Matrix<double, N, 1> diagonal_;
  Eigen::Matrix<double, N, 1> coupling_ = Eigen::Matrix<double, N, 1>::Zero();
};

}  // namespace npnp::detail
