// Normal equations, solved by a Cholesky factorisation that skips the leading zeros of each row (the envelope method).
#pragma once

#include <span>
#include <vector>

namespace tellonav {

/// The quadratic x'Hx + 2g'x + c, as the lower triangle of [H g; g' c]. Zeros at the start of a row cost nothing.
/// Its size varies, but only the constructor allocates.
class NormalEquations {
 public:
  explicit NormalEquations(int most_unknowns);

  /// Sets it to zero.
  void reset(int unknowns);
  int unknowns() const { return unknowns_; }
  /// Row `unknowns()` is g and c.
  double* row(int i) { return &lower_[i * (i + 1) / 2]; }
  const double* row(int i) const { return &lower_[i * (i + 1) / 2]; }

  /// Minimises over the first `count` unknowns, by Cholesky. The other rows then hold the Schur complement.
  /// False if it has no minimum.
  bool eliminate(int count);

  // Call the functions below only after all unknowns have been eliminated.
  double least_cost() const { return row(unknowns_)[unknowns_]; }
  void solve(std::span<double> x) const;
  /// Finds the inverse of H, except left of each row's first entry.
  void invert();
  const double* inverse_row(int i) const { return &inverse_[i * unknowns_]; }

 private:
  int unknowns_ = 0;
  std::vector<double> lower_;
  std::vector<double> inverse_;
  std::vector<double> inverse_pivot_;
  std::vector<int> first_;  // The first entry of each row that is not zero.
  std::vector<int> below_;
  std::vector<double> column_;
};

}  // namespace tellonav
