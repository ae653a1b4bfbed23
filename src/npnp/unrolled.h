// Small products as straight-line code. Eigen's own keep their loops at these sizes, and on x86 they load pairs of
// numbers that were just stored singly, which stalls the processor.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <utility>

namespace npnp::detail {

/// Calls `visit` with each index under `Count` as a constant.
template <int Count, typename Visit>
[[gnu::always_inline]] inline void unrolled(Visit visit) {
  [&]<int... I>(std::integer_sequence<int, I...>) __attribute__((always_inline)) {
    (visit(std::integral_constant<int, I>()), ...);
  }
  (std::make_integer_sequence<int, Count>());
}

[[gnu::always_inline]] inline double dot3(const double* a, const double* b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/// The 3x3 matrix with the entries entry(row, column).
template <typename Entry>
[[gnu::always_inline]] inline Eigen::Matrix3d matrix_from(Entry entry) {
  Eigen::Matrix3d m;
#pragma GCC unroll 9
  for (int i = 0; i < 9; ++i) m(i % 3, i / 3) = entry(i % 3, i / 3);
  return m;
}

/// a * b for 3x3 matrices, either of which may be a transpose or a map.
template <typename A, typename B>
[[gnu::always_inline]] inline Eigen::Matrix3d product3(const A& a, const B& b) {
  return matrix_from([&](int i, int j) { return a(i, 0) * b(0, j) + a(i, 1) * b(1, j) + a(i, 2) * b(2, j); });
}

/// Three columns of `m`, from `first` on, times the three numbers at `factors`.
template <int Rows>
[[gnu::always_inline]] inline Eigen::Matrix<double, Rows, 1> combine3(const Eigen::Matrix<double, Rows, 9>& m,
                                                                      int first, const double* factors) {
  Eigen::Matrix<double, Rows, 1> sum;
#pragma GCC unroll 9
  for (int i = 0; i < Rows; ++i)
    sum[i] = m(i, first) * factors[0] + m(i, first + 1) * factors[1] + m(i, first + 2) * factors[2];
  return sum;
}

/// `m` times the nine numbers at `factors`.
template <int Rows>
[[gnu::always_inline]] inline Eigen::Matrix<double, Rows, 1> combine9(const Eigen::Matrix<double, Rows, 9>& m,
                                                                      const double* factors) {
  Eigen::Matrix<double, Rows, 1> sum;
#pragma GCC unroll 9
  for (int i = 0; i < Rows; ++i) {
    const auto part = [&](int k) {
      return m(i, k) * factors[k] + m(i, k + 1) * factors[k + 1] + m(i, k + 2) * factors[k + 2];
    };
    sum[i] = part(0) + part(3) + part(6);
  }
  return sum;
}

[[gnu::always_inline]] inline double dot9(const double* a, const double* b) {
  return dot3(a, b) + dot3(a + 3, b + 3) + dot3(a + 6, b + 6);
}

/// The index of the largest entry on the diagonal, without a branch to mispredict.
template <int N>
[[gnu::always_inline]] inline int largest_on_diagonal(const Eigen::Matrix<double, N, N>& m) {
  int index = 0;
  double largest = m(0, 0);
  for (int i = 1; i < N; ++i) {
    index += static_cast<int>(m(i, i) > largest) * (i - index);
    largest = std::max(largest, m(i, i));
  }
  return index;
}

}  // namespace npnp::detail
