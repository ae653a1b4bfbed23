#include "npnp/certificate.h"

#include <cmath>

#include "npnp/gram_search.h"
#include "npnp/ldlt.h"
#include "npnp/monomials.h"

namespace npnp::detail {
namespace {

using Eigen::Matrix3d;

constexpr double kMaxReliefOfAWall = 0.02;  // A guess. It only decides which certificate is tried.
constexpr int kMaxSearchSteps = 16;         // A guess. After this many, the barrier method takes over.

// The shares of a wall's spare curvature that wall_gram() spends. Any values give a valid proof; these gave one most
// often on seeded walls.
constexpr double kTiltShare = 0.15;
constexpr double kFlipShare = 0.1;
constexpr double kMirrorShare = 0.06;
// Five or six points are often thin in one direction. This share spared two searches in three on seeded problems.
constexpr double kTiltShareInDepth = 0.2;

/// Likewise for a small patch: how much of wall_gram()'s terms, and of small_patch_terms(), each try takes.
constexpr std::array<std::array<double, 2>, 2> kPatchShares{{{0.1, 0.8}, {0.01, 1.3}}};

/// Position of a monomial in m.
constexpr int at(int quadratic) { return quadratic - 1; }

/// R(q) - I is linear in m. Each monomial appears in two of its entries, counted column by column, with a factor of
/// two.
struct Appearance {
  int first;
  double first_sign;
  int second;
  double second_sign;

  /// Half of the monomial's coefficient in a linear function of R(q) - I, given each entry's.
  template <typename Entry>
  [[gnu::always_inline]] double of(Entry entry) const {
    return first_sign * entry(first) + second_sign * entry(second);
  }
};
constexpr auto kAppearances = [] {
  std::array<Appearance, 9> m{};
  m[at(wx)] = {5, 1.0, 7, -1.0};
  m[at(wy)] = {6, 1.0, 2, -1.0};
  m[at(wz)] = {1, 1.0, 3, -1.0};
  m[at(yz)] = {5, 1.0, 7, 1.0};
  m[at(xz)] = {6, 1.0, 2, 1.0};
  m[at(xy)] = {1, 1.0, 3, 1.0};
  m[at(xx)] = {4, -1.0, 8, -1.0};
  m[at(yy)] = {0, -1.0, 8, -1.0};
  m[at(zz)] = {0, -1.0, 4, -1.0};
  return m;
}();

/// The coefficients over m of the sum of the products of `e`'s entries with those of R(q) - I.
[[gnu::always_inline]] inline Vector9 by_monomial(const Matrix3d& e) {
  Vector9 m;
  unrolled<9>([&](auto i) { m[int{i}] = 2.0 * kAppearances[i].of([&](int entry) { return e(entry); }); });
  return m;
}

/// Adds `coefficient * a * b` to the polynomial that `gram` stands for.
void add_product(Matrix9& gram, int a, int b, double coefficient) {
  gram(at(a), at(b)) += 0.5 * coefficient;
  gram(at(b), at(a)) += 0.5 * coefficient;
}

/// R13^2 + R23^2 - R31^2 - R32^2 = 16 (wy xz - wx yz) = 0
void add_tilt_identity(Matrix9& gram, double multiplier) {
  add_product(gram, wy, xz, 16.0 * multiplier);
  add_product(gram, wx, yz, -16.0 * multiplier);
}

}  // namespace

Certifier::Certifier(const Problem& problem, const Candidate& candidate)
    : problem_(problem), rotation_(candidate.rotation), cost_(candidate.cost) {
  const Matrix3d& r = candidate.rotation;
  const Vector9 cost_times_r = problem.cost_times(r);
  const Matrix3d l = product3(r.transpose(), as_matrix(cost_times_r));

  // With E = R(q) - I the cost rises by e' M e + 2 trace(L' E). As E + E' = -E' E, the symmetric part of L joins
  // the quadratic form, and its skew part is the gradient. `form` is four times that quadratic form.
  const Matrix3d doubled = matrix_from([&](int i, int j) { return 2.0 * r(i, j); });
  Matrix9 form;
  unrolled<9>([&](auto column) {
    const Vector9 half = combine3(problem.cost, column / 3 * 3, &doubled(0, column % 3));
#pragma GCC unroll 9
    for (int row = column; row < 9; ++row) {
      double entry = dot3(&half[row / 3 * 3], &doubled(0, row % 3));
      if (row % 3 == column % 3) entry -= 2.0 * (l(row / 3, column / 3) + l(column / 3, row / 3));
      form(row, int{column}) = form(int{column}, row) = entry;
    }
  });
  unrolled<9>([&](auto b) {
#pragma GCC unroll 9
    for (int a = b; a < 9; ++a) {
      gram_(a, int{b}) = gram_(int{b}, a) = kAppearances[a].of(
          [&](int row) { return kAppearances[b].of([&](int column) { return form(row, column); }); });
    }
  });

  // The gradient term is 2 |q|^2 gradient . m. Its part in |v|^2 belongs to G.
  gradient_.setZero();
  gradient_.head<3>() = 2.0 * Eigen::Vector3d(l(2, 1) - l(1, 2), l(0, 2) - l(2, 0), l(1, 0) - l(0, 1));
  for (const int turn : {wx, wy, wz}) {
    for (const int square : {xx, yy, zz}) add_product(gram_, turn, square, 2.0 * gradient_[at(turn)]);
  }

  const Matrix3d depth = product3(r.transpose(), as_matrix(problem.depth));
  depth_ = depth.trace();
  depth_change_ = by_monomial(depth);
}

double Certifier::bound_from(const Matrix9& gram) const {
  // |m| <= 1 for a unit quaternion, so shifting G by a multiple of I lowers the bound by at most that multiple.
  Ldlt<9> factor;
  if (!factor.factor(gram, problem_.rounding)) return 0.0;
  return std::max(0.0, cost_ - factor.inverse_form(gradient_) - 2.0 * problem_.rounding);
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

double Certifier::spare_curvature() const {
  const Matrix9& m = problem_.cost;
  const double weakest = (m(2, 2) * m(5, 5) - m(2, 5) * m(2, 5)) / (m(2, 2) + m(5, 5));
  return std::max(weakest - 0.5 * cost_, 0.1 * weakest);
}

// For a planar scene the cost ignores R's third column, so G is singular, and the slightest relief makes it indefinite.
// Two identities of rotations move curvature from the first two columns to the third, and a multiplier on z^2 lifts the
// mirror pose q = (0, 0, 0, 1), which is behind the camera. All three draw on the wall's weakest curvature: that of
// sliding its points along the view.
Matrix9 Certifier::wall_gram(double share) const {
  const double spare = share * spare_curvature();
  Matrix9 gram = gram_with(Eigen::Vector3d(0.0, 0.0, 4.0 * kMirrorShare * spare / depth_).asDiagonal());

  add_tilt_identity(gram, kTiltShare * spare);
  const double flip =
      16.0 * kFlipShare * spare;  // (1 - R33)^2 - (R11 - R22)^2 - (R12 + R21)^2 = 16 (xx yy - xy xy) = 0
  add_product(gram, xx, yy, flip);
  add_product(gram, xy, xy, -flip);
  return gram;
}

// A small patch's image fixes the corner of R that lies across the view, up to its scale. As complex numbers that
// corner has a conformal part c and an anticonformal part a, whose sizes u and v add up to one. With b the two entries
// below it, and each turned to its phase at the candidate,
//
//     |v0 c - u0 a|^2 - u0 v0 Im(b)^2 = (v0 u - u0 v)^2 = (R33 - R33 at the candidate)^2 / 4.
//
// So curvature can be moved from the image's shape, which has plenty, to a tilt about the other axis, which has none.
Matrix9 Certifier::small_patch_terms() const {
  const Matrix3d& r = rotation_;
  const Eigen::Vector2d c = Eigen::Vector2d(r(0, 0) + r(1, 1), r(1, 0) - r(0, 1)).normalized();
  const Eigen::Vector2d a = Eigen::Vector2d(r(0, 0) - r(1, 1), r(1, 0) + r(0, 1)).normalized();
  const double u = 0.5 * (1.0 + r(2, 2));
  const double v = 1.0 - u;
  const Eigen::Vector2d vc = 0.5 * v * c;
  const Eigen::Vector2d ua = 0.5 * u * a;
  // Each of the four squares is of a linear function of R, given by the matrix that it is the product with.
  const std::array<Matrix3d, 4> functions{
      Matrix3d{{vc.x() - ua.x(), -vc.y() - ua.y(), 0}, {vc.y() - ua.y(), vc.x() + ua.x(), 0}, {0, 0, 0}},
      Matrix3d{{-vc.y() + ua.y(), -vc.x() - ua.x(), 0}, {vc.x() - ua.x(), -vc.y() - ua.y(), 0}, {0, 0, 0}},
      Matrix3d{{0, 0, 0}, {0, 0, 0}, {-0.5 * r(2, 1), 0.5 * r(2, 0), 0}}, Matrix3d{{0, 0, 0}, {0, 0, 0}, {0, 0, 0.5}}};
  Eigen::Matrix<double, 9, 4> l;
  for (int i = 0; i < 4; ++i) l.col(i) = by_monomial(product3(r.transpose(), functions.at(i)));
  return (l * Eigen::Vector4d(-1, -1, 1, 1).asDiagonal()).eval().lazyProduct(l.transpose());
}

double Certifier::closed_form_bound() const {
  if (problem_.relief >= kMaxReliefOfAWall) {
    if (const double bound = bound_from(gram_); bound > 0.0) return bound;
    Matrix9 gram = gram_;
    add_tilt_identity(gram, kTiltShareInDepth * spare_curvature());
    return bound_from(gram);
  }
  if (const double bound = bound_from(wall_gram(1.0)); bound > 0.0) return bound;
  if (problem_.relief < kMaxReliefOfAPlane && std::abs(rotation_(2, 2)) < 1.0 - 1e-9) {
    const Matrix9& m = problem_.cost;
    const double weakest = (m(0, 0) * m(3, 3) - m(0, 3) * m(0, 3)) / (m(0, 0) + m(3, 3));
    const Matrix9 terms = small_patch_terms() * weakest;
    for (const auto& [wall, patch] : kPatchShares) {
      if (const double bound = bound_from(wall_gram(wall) + patch * terms); bound > 0.0) return bound;
    }
  }
  return bound_from(gram_);
}

double Certifier::searched_bound() const {
  GramSearch search(gram_, depth_, depth_change_);
  for (int step = 0; step < kMaxSearchSteps && search.next(); ++step) {
    if (const double bound = search.is_admissible() ? bound_from(search.gram()) : 0.0; bound > 0.0) return bound;
  }
  return 0.0;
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
