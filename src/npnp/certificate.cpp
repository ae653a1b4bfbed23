#include "npnp/certificate.h"

#include <cmath>

#include "npnp/cholesky.h"
#include "npnp/monomials.h"

namespace npnp::detail {
namespace {

using Eigen::Matrix3d;

constexpr double kMostReliefOfAWall = 0.02;

// The shares of a wall's spare curvature that wall_gram() spends. Any values give a valid proof; these gave one most
// often on seeded walls.
constexpr double kTiltShare = 0.15;
constexpr double kFlipShare = 0.1;
constexpr double kMirrorShare = 0.06;

/// Position of a monomial in m.
constexpr int at(int quadratic) { return quadratic - 1; }

/// Takes rows indexed by the entries of R(q) - I, column by column, to rows indexed by m.
template <int Columns>
Eigen::Matrix<double, Columns, 9> by_monomial(const Eigen::Matrix<double, Columns, 9>& e) {
  Eigen::Matrix<double, Columns, 9> m;
  m.col(at(wx)) = 2.0 * (e.col(5) - e.col(7));
  m.col(at(wy)) = 2.0 * (e.col(6) - e.col(2));
  m.col(at(wz)) = 2.0 * (e.col(1) - e.col(3));
  m.col(at(yz)) = 2.0 * (e.col(5) + e.col(7));
  m.col(at(xz)) = 2.0 * (e.col(6) + e.col(2));
  m.col(at(xy)) = 2.0 * (e.col(1) + e.col(3));
  m.col(at(xx)) = -2.0 * (e.col(4) + e.col(8));
  m.col(at(yy)) = -2.0 * (e.col(0) + e.col(8));
  m.col(at(zz)) = -2.0 * (e.col(0) + e.col(4));
  return m;
}

/// Adds `coefficient * a * b` to the polynomial that `gram` stands for.
void add_product(Matrix9& gram, int a, int b, double coefficient) {
  gram(at(a), at(b)) += 0.5 * coefficient;
  gram(at(b), at(a)) += 0.5 * coefficient;
}

}  // namespace

Certifier::Certifier(const Problem& problem, const Candidate& candidate) : problem_(problem), cost_(candidate.cost) {
  const Matrix3d& r = candidate.rotation;
  const Vector9 cost_times_r = problem.cost.lazyProduct(as_vector(r));
  const Matrix3d l = r.transpose() * as_matrix(cost_times_r);

  // With E = R(q) - I the cost rises by e' M e + 2 trace(L' E). As E + E' = -E' E, the symmetric part of L joins
  // the quadratic form, and its skew part is the gradient.
  Matrix9 half;
  for (Eigen::Index j = 0; j < 3; ++j) half.middleCols<3>(3 * j) = problem.cost.middleCols<3>(3 * j).lazyProduct(r);
  half.transposeInPlace();
  Matrix9 form;
  for (Eigen::Index j = 0; j < 3; ++j) {
    form.middleCols<3>(3 * j) = half.middleCols<3>(3 * j).lazyProduct(r);
    for (Eigen::Index k = 0; k < 3; ++k) form.block<3, 3>(3 * k, 3 * j).diagonal().array() -= 0.5 * (l(j, k) + l(k, j));
  }
  gram_ = by_monomial<9>(by_monomial<9>(form).transpose());

  // The gradient term is 2 |q|^2 gradient . m. Its part in |v|^2 belongs to G.
  gradient_.setZero();
  gradient_.head<3>() = 2.0 * Eigen::Vector3d(l(2, 1) - l(1, 2), l(0, 2) - l(2, 0), l(1, 0) - l(0, 1));
  for (const int turn : {wx, wy, wz}) {
    for (const int square : {xx, yy, zz}) add_product(gram_, turn, square, 2.0 * gradient_[at(turn)]);
  }

  const Matrix3d depth = r.transpose() * as_matrix(problem.depth);
  depth_ = depth.trace();
  depth_change_ = by_monomial<1>(as_vector(depth).transpose()).transpose();
}

double Certifier::bound_from(const Matrix9& gram) const {
  // |m| <= 1 for a unit quaternion, so shifting G by a multiple of I lowers the bound by at most that multiple.
  Cholesky<9> factor;
  if (!factor.factor(gram, problem_.rounding)) return 0.0;
  return std::max(0.0, cost_ - factor.forward(gradient_).squaredNorm() - 2.0 * problem_.rounding);
}

Matrix9 Certifier::gram_with(const Matrix3d& lambda) const {
  Matrix9 gram = gram_;
  for (int i = 1; i < 4; ++i) {
    for (int j = 1; j < 4; ++j) {
      const double multiplier = lambda(i - 1, j - 1);
      if (multiplier == 0.0) continue;
      for (int k = 0; k < 4; ++k) gram(at(kQuadraticOf[i][k]), at(kQuadraticOf[j][k])) -= multiplier * depth_;
      gram.col(at(kQuadraticOf[i][j])) -= 0.5 * multiplier * depth_change_;
      gram.row(at(kQuadraticOf[i][j])) -= 0.5 * multiplier * depth_change_.transpose();
    }
  }
  return gram;
}

// A wall's cost ignores R's third column, so G is singular there, and the least relief makes it indefinite. Two
// identities of rotations move curvature from the first two columns to the third, and a multiplier on z^2 lifts the
// mirror pose q = (0, 0, 0, 1), which is behind the camera. All three draw on the wall's weakest curvature: that of
// sliding its points along the view.
Matrix9 Certifier::wall_gram() const {
  const Matrix9& m = problem_.cost;
  const double weakest = (m(2, 2) * m(5, 5) - m(2, 5) * m(2, 5)) / (m(2, 2) + m(5, 5));
  const double spare = std::max(weakest - 0.5 * cost_, 0.1 * weakest);
  Matrix9 gram = gram_with(Eigen::Vector3d(0.0, 0.0, 4.0 * kMirrorShare * spare / depth_).asDiagonal());

  const double tilt = 16.0 * kTiltShare * spare;  // R13^2 + R23^2 - R31^2 - R32^2 = 16 (wy xz - wx yz) = 0
  add_product(gram, wy, xz, tilt);
  add_product(gram, wx, yz, -tilt);
  const double flip =
      16.0 * kFlipShare * spare;  // (1 - R33)^2 - (R11 - R22)^2 - (R12 + R21)^2 = 16 (xx yy - xy xy) = 0
  add_product(gram, xx, yy, flip);
  add_product(gram, xy, xy, -flip);
  return gram;
}

double Certifier::closed_form_bound() const {
  const bool flat = problem_.relief < kMostReliefOfAWall;
  const double first = bound_from(flat ? wall_gram() : gram_);
  return first > 0.0 ? first : bound_from(flat ? gram_ : wall_gram());
}

double Certifier::bound_near(const Matrix9& gram_guess, const Matrix3d& lambda) const {
  // Spread each coefficient's shortfall evenly over the entries of G that contribute to it.
  const Matrix9 shortfall = gram_with(lambda) - gram_guess;
  std::array<double, kQuartics> sum{};
  std::array<int, kQuartics> entries{};
  for (int i = wx; i < kQuadratics; ++i) {
    for (int j = wx; j < kQuadratics; ++j) {
      sum[kQuarticOf[i][j]] += shortfall(at(i), at(j));
      ++entries[kQuarticOf[i][j]];
    }
  }
  for (int k = 0; k < kQuartics; ++k) sum[k] /= std::max(entries[k], 1);
  Matrix9 gram = 0.5 * (gram_guess + gram_guess.transpose());
  for (int i = wx; i < kQuadratics; ++i) {
    for (int j = wx; j < kQuadratics; ++j) gram(at(i), at(j)) += sum[kQuarticOf[i][j]];
  }
  return bound_from(gram);
}

}  // namespace npnp::detail
