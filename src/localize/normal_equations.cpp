#include "localize/normal_equations.h"

#include <algorithm>
#include <cmath>

namespace tellonav {
namespace {

[[gnu::always_inline]] inline double dot(const double* a, const double* b, int count) {
  double sum = 0.0;
  for (; count >= 4; count -= 4, a += 4, b += 4) sum = sum + a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3];
  if (count >= 2) sum = sum + a[0] * b[0] + a[1] * b[1];
  return count > 0 && count != 2 ? sum + a[count - 1] * b[count - 1] : sum;
}

}  // namespace

NormalEquations::NormalEquations(int most_unknowns)
    : lower_((most_unknowns + 1) * (most_unknowns + 2) / 2),
      inverse_(most_unknowns * most_unknowns),
      inverse_pivot_(most_unknowns),
      first_(most_unknowns + 1),
      below_(most_unknowns),
      column_(most_unknowns) {}

void NormalEquations::reset(int unknowns) {
  unknowns_ = unknowns;
  std::fill(row(0), row(unknowns) + unknowns + 1, 0.0);
}

bool NormalEquations::eliminate(int count) {
  for (int i = 0; i <= unknowns_; ++i) {
    double* own = row(i);
    int& first = first_[i] = 0;
    while (first < i && own[first] == 0.0) ++first;
    if (first >= count) continue;
    for (int j = first; j <= i; ++j) {
      const int from = std::max(first, first_[j]);
      own[j] -= dot(own + from, row(j) + from, std::min(j, count) - from);
      if (j < std::min(i, count)) own[j] *= inverse_pivot_[j];
    }
    if (i >= count) continue;
    if (!(own[i] > 0.0)) return false;
    inverse_pivot_[i] = 1.0 / std::sqrt(own[i]);
  }
  return true;
}

void NormalEquations::solve(std::span<double> x) const {
  for (int i = 0; i < unknowns_; ++i) x[i] = -row(unknowns_)[i];
  for (int i = unknowns_ - 1; i >= 0; --i) {
    const double value = x[i] *= inverse_pivot_[i];
    for (int j = first_[i]; j < i; ++j) x[j] -= value * row(i)[j];
  }
}

// Takahashi's recurrence, from the last column to the first.
void NormalEquations::invert() {
  for (int j = unknowns_ - 1; j >= 0; --j) {
    int count = 0;
    for (int i = j + 1; i < unknowns_; ++i) {
      if (first_[i] > j) continue;
      below_[count] = i;
      column_[count++] = -row(i)[j] * inverse_pivot_[j];
    }
    int gapless = 0;  // From here on the rows follow each other.
    while (gapless < count && below_[gapless] != unknowns_ - count + gapless) ++gapless;
    double diagonal = inverse_pivot_[j] * inverse_pivot_[j];
    for (int k = 0; k < count; ++k) {
      const double* known = inverse_row(below_[k]);
      double sum = dot(known + unknowns_ - count + gapless, column_.data() + gapless, count - gapless);
      for (int l = 0; l < gapless; ++l) sum += known[below_[l]] * column_[l];
      inverse_[below_[k] * unknowns_ + j] = inverse_[j * unknowns_ + below_[k]] = sum;
      diagonal += sum * column_[k];
    }
    inverse_[j * unknowns_ + j] = diagonal;
  }
}

}  // namespace tellonav
