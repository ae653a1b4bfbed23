#include "npnp/gram_search.h"

#include <utility>

#include "npnp/cholesky.h"
#include "npnp/ldlt.h"
#include "npnp/monomials.h"

namespace npnp::detail {
namespace {

constexpr int kIdentities = 14;
constexpr int kUnknowns = kIdentities + GramSearch::kMultipliers;

// These only steer the search. They took the fewest steps on seeded problems.
constexpr double kLongestStep = 4.0;
constexpr double kMargin = 1.05;
constexpr double kFirstShift = 3e-4;
constexpr double kMultiplierWeight = 3.0;

/// m[a] m[b] = m[c] m[d], such as wx yz = wy xz.
struct Identity {
  int a;
  int b;
  int c;
  int d;
};
constexpr auto kIdentityList = [] {
  std::array<Identity, kIdentities> list{};
  std::array<std::array<int, 2>, kQuartics> first{};
  std::size_t count = 0;
  for (int i = wx; i < kQuadratics; ++i) {
    for (int j = i; j < kQuadratics; ++j) {
      auto& [c, d] = first.at(kQuarticOf[i][j]);
      if (c != 0) list.at(count++) = {i - 1, j - 1, c - 1, d - 1};
      if (c == 0) first.at(kQuarticOf[i][j]) = {i, j};
    }
  }
  return list;
}();

/// The places in m of one of x, y and z times each of w, x, y and z.
constexpr int place_of(int axis, int other) { return kQuadraticOf[axis + 1][other] - 1; }

/// outer * inner * outer, for symmetric matrices.
Matrix9 sandwich(const Matrix9& outer, const Matrix9& inner) {
  Matrix9 half;
  for (int j = 0; j < 9; ++j) half.col(j) = combine9(inner, &outer(0, j));
  Matrix9 whole;
  unrolled<9>([&](auto j) {
#pragma GCC unroll 9
    for (int i = j; i < 9; ++i) whole(i, int{j}) = whole(int{j}, i) = dot9(&outer(0, i), &half(0, int{j}));
  });
  return whole;
}

}  // namespace

GramSearch::GramSearch(const Matrix9& gram, double depth, const Vector9& depth_change)
    : gram_(gram), depth_(depth), depth_change_(depth_change) {}

bool GramSearch::project() {
  // Identity k adds theta (ab + ba - cd - dc). Multiplier k takes away depth at its four places on the diagonal, and
  // half of depth_change in the row and the column of its square.
  const Matrix9& w = weight_;
  const auto along_unknowns = [&](const Matrix9& m) {
    Eigen::Matrix<double, kUnknowns, 1> products;
    unrolled<kIdentities>([&](auto k) {
      constexpr Identity kOne = kIdentityList[k];
      products[int{k}] = 2.0 * (m(kOne.a, kOne.b) - m(kOne.c, kOne.d));
    });
    for (int axis = 0; axis < kMultipliers; ++axis) {
      double diagonal = 0.0;
      for (int other = 0; other < 4; ++other) diagonal += m(place_of(axis, other), place_of(axis, other));
      products[kIdentities + axis] = -depth_ * diagonal - dot9(&m(0, place_of(axis, axis + 1)), depth_change_.data());
    }
    return products;
  };
  Eigen::Matrix<double, kUnknowns, kUnknowns> normal;
  unrolled<kIdentities>([&](auto k) {
    constexpr Identity kOne = kIdentityList[k];
    const auto at = [&](int i, int j) {
      return w(i, kOne.a) * w(j, kOne.b) + w(i, kOne.b) * w(j, kOne.a) - w(i, kOne.c) * w(j, kOne.d) -
             w(i, kOne.d) * w(j, kOne.c);
    };
    unrolled<kIdentities - k>([&](auto further) {
      constexpr Identity kOther = kIdentityList[decltype(k)::value + further];
      normal(k + further, int{k}) = 2.0 * (at(kOther.a, kOther.b) - at(kOther.c, kOther.d));
    });
  });
  const Vector9 change = -0.5 * combine9(w, depth_change_.data());
  for (int axis = 0; axis < kMultipliers; ++axis) {
    Eigen::Matrix<double, 9, 6> left;
    Eigen::Matrix<double, 9, 6> right;
    for (int other = 0; other < 4; ++other)
      left.col(other) = -depth_ * (right.col(other) = w.col(place_of(axis, other)));
    left.col(4) = right.col(5) = change;
    left.col(5) = right.col(4) = w.col(place_of(axis, axis + 1));
    Matrix9 product;
    for (int j = 0; j < 9; ++j) {
      product.col(j) = left.col(0) * right(j, 0) + left.col(1) * right(j, 1) + left.col(2) * right(j, 2) +
                       left.col(3) * right(j, 3) + left.col(4) * right(j, 4) + left.col(5) * right(j, 5);
    }
    normal.row(kIdentities + axis) = along_unknowns(product);
    normal(kIdentities + axis, kIdentities + axis) += multiplier_weights_[axis] * multiplier_weights_[axis];
  }
  Eigen::Matrix<double, kUnknowns, 1> pull = along_unknowns(w - sandwich(w, gram_));
  pull.tail<kMultipliers>() += multiplier_weights_;
  Ldlt<kUnknowns> factor;
  if (!factor.factor(normal)) return false;
  const Eigen::Matrix<double, kUnknowns, 1> theta = factor.solve(pull);

  tried_ = gram_;
  unrolled<kIdentities>([&](auto k) {
    constexpr Identity kOne = kIdentityList[k];
    tried_(kOne.a, kOne.b) += theta[int{k}];
    tried_(kOne.b, kOne.a) += theta[int{k}];
    tried_(kOne.c, kOne.d) -= theta[int{k}];
    tried_(kOne.d, kOne.c) -= theta[int{k}];
  });
  multipliers_ = theta.tail<kMultipliers>();
  for (int axis = 0; axis < kMultipliers; ++axis) {
    for (int other = 0; other < 4; ++other)
      tried_(place_of(axis, other), place_of(axis, other)) -= multipliers_[axis] * depth_;
    tried_.col(place_of(axis, axis + 1)) -= 0.5 * multipliers_[axis] * depth_change_;
    tried_.row(place_of(axis, axis + 1)) -= 0.5 * multipliers_[axis] * depth_change_.transpose();
  }
  return true;
}

bool GramSearch::move() {
  const Matrix9 change = weight_ - sandwich(weight_, tried_);
  const Eigen::Array3d multiplier_change = 1.0 - multiplier_weights_.array() * multipliers_.array();
  for (double length = kLongestStep; length > 0.01; length *= 0.5) {
    if ((1.0 + kMargin * length * multiplier_change).minCoeff() <= 0.0 ||
        !Ldlt<9>().factor(weight_ + kMargin * length * change))
      continue;
    weight_ += length * change;
    multiplier_weights_.array() *= 1.0 + length * multiplier_change;
    return true;
  }
  return false;
}

bool GramSearch::next() {
  if (std::exchange(has_tried_, true)) return move() && project();
  Cholesky<9> factor;
  double shift = kFirstShift * gram_.trace();
  for (int tries = 0; !factor.factor(gram_, shift); shift *= 8.0) {
    if (++tries == 4) return false;
  }
  const Matrix9 root = factor.inverse_factor();
  weight_ = root.transpose().lazyProduct(root);
  multiplier_weights_.setConstant(kMultiplierWeight * depth_ / shift);
  return project();
}

}  // namespace npnp::detail
