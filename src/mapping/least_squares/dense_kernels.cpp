#include "mapping/least_squares/dense_kernels.h"

#include <array>
#include <cmath>
#include <cstddef>

namespace tellonav::least_squares {
namespace {

/// Rows of the result at once, over Slice entries of the vectors. The entries of `a` stay in registers.
template <int Rows, int Slice>
[[gnu::always_inline]] inline void add_rows(double factor, const double* a, const double* b, int columns,
                                            std::ptrdiff_t length, double* sums, std::ptrdiff_t stride) {
  std::array<std::array<double, Slice>, Rows> own;
  std::array<double*, Rows> out;
#pragma GCC unroll 3
  for (int i = 0; i < Rows; ++i) {
    out[i] = sums + i * stride;
#pragma GCC unroll 6
    for (int k = 0; k < Slice; ++k) own[i][k] = factor * a[i * length + k];
  }
  for (; columns > 0; --columns, b += length) {
    std::array<double, Rows> sum;
#pragma GCC unroll 3
    for (int i = 0; i < Rows; ++i) sum[i] = *out[i];
#pragma GCC unroll 6
    for (int k = 0; k < Slice; ++k) {
#pragma GCC unroll 3
      for (int i = 0; i < Rows; ++i) sum[i] += own[i][k] * b[k];
    }
#pragma GCC unroll 3
    for (int i = 0; i < Rows; ++i) *out[i]++ = sum[i];
  }
}

template <int Slice>
void add_slice(double factor, const double* a, int rows, const double* b, int columns, std::ptrdiff_t length,
               double* sums) {
  constexpr int kRows = Slice > 3 ? 2 : 3;
  const bool is_symmetric = a == b;
  int i = 0;
  for (; i + kRows <= rows; i += kRows, a += kRows * length, sums += std::ptrdiff_t{kRows} * columns)
    add_rows<kRows, Slice>(factor, a, b, is_symmetric ? i + kRows : columns, length, sums, columns);
  for (; i < rows; ++i, a += length, sums += columns)
    add_rows<1, Slice>(factor, a, b, is_symmetric ? i + 1 : columns, length, sums, columns);
}

[[gnu::always_inline]] inline double minus_dot(double start, const double* a, const double* b, int length) {
  for (const double* end = a + (length & ~1); a != end; a += 2, b += 2) start = start - a[0] * b[0] - a[1] * b[1];
  return length % 2 == 1 ? start - *a * *b : start;
}

}  // namespace

void add_dot_products(double factor, Vectors a, Vectors b, int length, double* sums) {
  for (int done = 0; done < length;) {
    const int left = length - done;
    const auto add = [&](auto kernel, int slice) {
      kernel(factor, a.values + done, a.count, b.values + done, b.count, length, sums);
      done += slice;
    };
    if (left >= 6) {
      add(add_slice<6>, 6);
    } else if (left == 3 || left == 5) {
      add(add_slice<3>, 3);
    } else if (left > 1) {
      add(add_slice<2>, 2);
    } else {
      add(add_slice<1>, 1);
    }
  }
}

bool factor_in_place(double* lower, int size) {
  double* own = lower;
  for (int i = 0; i < size; ++i, own += size) {
    const double* other = lower;
    for (int j = 0; j < i; ++j, other += size) own[j] = minus_dot(own[j], own, other, j) * other[j];
    const double pivot = minus_dot(own[i], own, own, i);
    if (!(pivot > 0.0)) return false;
    own[i] = 1.0 / std::sqrt(pivot);
  }
  return true;
}

void substitute_forward(const double* lower, int size, double* vectors, int count) {
  if (size == 3) {  // A point, which is by far the most frequent.
    const std::array factor{lower[0], lower[3], lower[4], lower[6], lower[7], lower[8]};
    for (double* v = vectors; count > 0; --count, v += 3) {
      v[0] *= factor[0];
      v[1] = (v[1] - factor[1] * v[0]) * factor[2];
      v[2] = (v[2] - factor[3] * v[0] - factor[4] * v[1]) * factor[5];
    }
    return;
  }
  for (; count > 0; --count, vectors += size) {
    const double* row = lower;
    for (int i = 0; i < size; ++i, row += size) vectors[i] = minus_dot(vectors[i], row, vectors, i) * row[i];
  }
}

void substitute_back(const double* lower, int size, double* vector) {
  for (int i = size - 1; i >= 0; --i) {
    const double* row = lower + std::ptrdiff_t{i} * size;
    const double value = vector[i] *= row[i];
    for (int j = 0; j < i; ++j) vector[j] -= value * row[j];
  }
}

void subtract_combination(Vectors terms, const double* weights, int length, double* vector) {
  for (int k = 0; k < length; ++k) {
    double sum = vector[k];
    const double* entry = terms.values + k;
    for (int i = 0; i < terms.count; ++i, entry += length) sum -= weights[i] * *entry;
    vector[k] = sum;
  }
}

}  // namespace tellonav::least_squares
