// Cholesky factorisation of small fixed-size matrices. Eigen's LLT takes its blocked, run-time-sized path even at
// these sizes, and the solver spends most of its time here.
#pragma once

#include <Eigen/Core>
#include <cmath>
#include <utility>

namespace npnp::detail {

template <int N>
class Cholesky {
 public:
  using Matrix = Eigen::Matrix<double, N, N>;
  using Vector = Eigen::Matrix<double, N, 1>;

  /// Factors a + shift * I = L L' from the lower triangle. False unless that is positive definite.
  bool factor(const Matrix& a, double shift = 0.0) {
    // Unscaled columns are kept until the end, so that no square root lies on the chain of dependent pivots.
    Vector inverse_pivot;
    bool positive = true;
    for_each_index([&](auto index) {
      const int j = index;
      if (!positive) return;
      Vector column = a.col(j);
      column[j] += shift;
      for (int k = 0; k < j; ++k) {
        const double factor = l_(j, k) * inverse_pivot[k];
        for (int i = j; i < N; ++i) column[i] -= factor * l_(i, k);
      }
      positive = column[j] > 0.0;
      inverse_pivot[j] = 1.0 / column[j];
      l_.col(j) = column;
    });
    if (!positive) return false;
    inverse_diagonal_ = inverse_pivot.cwiseSqrt();
    l_ = l_ * inverse_diagonal_.asDiagonal();
    return true;
  }

  /// inverse(L) * b.
  Vector forward(Vector b) const {
    for (int j = 0; j < N; ++j) {
      const double x = b[j] *= inverse_diagonal_[j];
      for (int i = j + 1; i < N; ++i) b[i] -= x * l_(i, j);
    }
    return b;
  }

  /// inverse(L') * b.
  Vector backward(Vector b) const {
    for (int j = N - 1; j >= 0; --j) {
      const double x = b[j] *= inverse_diagonal_[j];
      for (int i = 0; i < j; ++i) b[i] -= x * l_(j, i);
    }
    return b;
  }

  Vector solve(const Vector& b) const { return backward(forward(b)); }

  /// inverse(L).
  Matrix inverse_factor() const {
    Matrix inverse;
    for (int j = 0; j < N; ++j) inverse.col(j) = forward(Vector::Unit(j));
    return inverse;
  }

 private:
  /// Small sizes get a constant index, with which the inner loops unroll.
  template <typename Visit>
  static void for_each_index(Visit visit) {
    if constexpr (N <= 10) {
      [&]<int... J>(std::integer_sequence<int, J...>) { (visit(std::integral_constant<int, J>()), ...); }
      (std::make_integer_sequence<int, N>());
    } else {
      for (int j = 0; j < N; ++j) visit(j);
    }
  }
  Matrix l_;  // The strict upper triangle is scratch.
  Vector inverse_diagonal_;
};

}  // namespace npnp::detail
