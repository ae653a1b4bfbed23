#include "npnp/line_search.h"

#include <cmath>
#include <limits>

namespace npnp::detail {
namespace {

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

}  // namespace

double exact_step(double slope, const Eigen::Matrix<double, 10, 10>& a, const Eigen::Matrix4d& b) {
  const LogDeterminant<10> log_det_a(a);
  const LogDeterminant<4> log_det_b(b);
  double low = 0.0;
  double high = std::numeric_limits<double>::infinity();
  double s = 1.0 / (1.0 + std::sqrt(a.squaredNorm() + b.squaredNorm()));  // The damped Newton step: always inside.
  for (int i = 0; i < 40; ++i) {
    double first = slope;
    double second = 0.0;
    const bool inside = log_det_a.subtract_derivatives(s, first, second) &&  //
                        log_det_b.subtract_derivatives(s, first, second);
    if (inside && first * first < 1e-3 * second) return s;
    (inside && first < 0.0 ? low : high) = s;
    const double newton = inside ? s - first / second : high;
    s = newton > low && newton < high ? newton : 0.5 * (low + high);
  }
  return low;
}

}  // namespace npnp::detail
