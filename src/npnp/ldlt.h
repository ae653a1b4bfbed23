// The L D L' form of Cholesky's factorisation, for the fast path. It takes no square root, and gives no L to whiten
// with.
#pragma once

#include <Eigen/Core>
#include <array>

#include "npnp/unrolled.h"

namespace npnp::detail {

/// Every loop is unrolled. GCC would otherwise vectorise them, which is slower at these sizes.
template <int N>
class Ldlt {
 public:
  using Matrix = Eigen::Matrix<double, N, N>;
  using Vector = Eigen::Matrix<double, N, 1>;

  /// Factors a + shift * I from the lower triangle. False unless that is positive definite.
  bool factor(const Matrix& a, double shift = 0.0) {
    bool positive = true;
    unrolled<N>([&](auto index) {
      const int j = index;
      if (!positive) return;
      std::array<double, N> column;
#pragma GCC unroll 17
      for (int i = j; i < N; ++i) column[i] = a(i, j);
      column[j] += shift;
#pragma GCC unroll 17
      for (int k = 0; k < j; ++k) {
        const double factor = l_(j, k) * inverse_pivot_[k];
#pragma GCC unroll 17
        for (int i = j; i < N; ++i) column[i] -= factor * l_(i, k);
      }
      positive = column[j] > 0.0;
      inverse_pivot_[j] = 1.0 / column[j];
#pragma GCC unroll 17
      for (int i = j + 1; i < N; ++i) l_(i, j) = column[i];
    });
    return positive;
  }

  Vector solve(const Vector& b) const {
    Vector x = eliminate(b);
    unrolled<N>([&](auto index) {
      const int j = N - 1 - index;
      double sum = x[j];
#pragma GCC unroll 17
      for (int i = N - 1; i > j; --i) sum -= l_(i, j) * x[i];
      x[j] = sum * inverse_pivot_[j];
    });
    return x;
  }

  /// b' inverse(a + shift * I) b.
  double inverse_form(const Vector& b) const {
    const Vector x = eliminate(b);
    double sum = 0.0;
#pragma GCC unroll 17
    for (int j = 0; j < N; ++j) sum += x[j] * x[j] * inverse_pivot_[j];
    return sum;
  }

 private:
  /// Forward substitution with the factor whose diagonal is one.
  Vector eliminate(Vector b) const {
    unrolled<N>([&](auto index) {
      const int j = index;
      const double x = b[j] * inverse_pivot_[j];
#pragma GCC unroll 17
      for (int i = j + 1; i < N; ++i) b[i] -= x * l_(i, j);
    });
    return b;
  }

  Matrix l_;  // The strict lower triangle of L D.
  Vector inverse_pivot_;
};

}  // namespace npnp::detail
