#include "npnp/relaxation.h"

#include <cmath>

#include "npnp/line_search.h"
#include "npnp/spectrum.h"

namespace npnp::detail {
namespace {

using Eigen::Matrix4d;
using Eigen::Vector4d;

/// The symmetric bilinear form B with B(q, q) = |q|^2 R(q).
Eigen::Matrix3d rotation_form(const Vector4d& a, const Vector4d& b) {
  const Eigen::Vector3d u = a.tail<3>();
  const Eigen::Vector3d v = b.tail<3>();
  const Eigen::Vector3d s = a[0] * v + b[0] * u;
  const double d = a[0] * b[0] - u.dot(v);
  return u * v.transpose() + v * u.transpose() +
         Eigen::Matrix3d{{d, -s.z(), s.y()}, {s.z(), d, -s.x()}, {-s.y(), s.x(), d}};
}

Matrix10 moment_matrix(const Moments& y) {
  Matrix10 x;
  for (int i = 0; i < kQuadratics; ++i) {
    for (int j = 0; j < kQuadratics; ++j) x(j, i) = y[kQuarticOf[i][j]];
  }
  return x;
}

/// The matrix of the moments of (sum of scale[k] q[k]^2) q q'.
Matrix4d second_moments(const Moments& y, const Vector4d& scale) {
  Matrix4d m = Matrix4d::Zero();
  for (int i = 0; i < 4; ++i) {
    for (int j = 0; j < 4; ++j) {
      for (int k = 0; k < 4; ++k) m(j, i) += scale[k] * y[kQuarticOf[kQuadraticOf[i][j]][kQuadraticOf[k][k]]];
    }
  }
  return m;
}

/// The moments of a Gaussian that is wider along the deepest quaternion. No depth eigenvalue is under -3 times the
/// greatest, so any variance ratio under 1/7 makes Y positive definite.
Moments start_moments() {
  const Matrix4d covariance = Vector4d(1.0, 0.125, 0.125, 0.125).asDiagonal();
  Moments y;
  for (int i = 0; i < kQuadratics; ++i) {
    for (int j = 0; j < kQuadratics; ++j) {
      const auto [a, b] = kFactorsOf[i];
      const auto [c, d] = kFactorsOf[j];
      y[kQuarticOf[i][j]] = covariance(a, b) * covariance(c, d) + covariance(a, c) * covariance(b, d) +
                            covariance(a, d) * covariance(b, c);
    }
  }
  return y;
}

using Hessian = Cholesky<kQuartics>::Matrix;

/// Adds trace(W A_a W A_b) for all moments a and b, where A_a marks the entries of X that hold moment a.
void add_moment_hessian(const Matrix10& w, Hessian& hessian) {
  // trace(W A_a W A_b) is the coefficient of moment b in the product of the quadratics in W's columns i and j,
  // summed over the entries (i, j) that hold moment a.
  for (int i = 0; i < kQuadratics; ++i) {
    for (int j = i; j < kQuadratics; ++j) {
      const Eigen::Matrix<double, kQuadratics, 1> left = w.col(i) * (i == j ? 1.0 : 2.0);
      const Eigen::Matrix<double, kQuadratics, 1> right = w.col(j);
      Moments product = Moments::Zero();
#pragma GCC unroll 10
      for (int k = 0; k < kQuadratics; ++k) {
#pragma GCC unroll 10
        for (int l = 0; l < kQuadratics; ++l) product[kQuarticOf[k][l]] += left[k] * right[l];
      }
      hessian.col(kQuarticOf[i][j]) += product;
    }
  }
}

/// The same for Y, whose entry (i, j) is the sum over k of depth[k] times the moment of q[i] q[j] q[k]^2.
void add_localising_hessian(const Matrix4d& w, const Vector4d& depth, Hessian& hessian) {
  for (int a = 0; a < kQuadratics; ++a) {
    const auto [i, j] = kFactorsOf[a];
    Moments product = Moments::Zero();
#pragma GCC unroll 10
    for (int b = 0; b < kQuadratics; ++b) {
      const auto [k, l] = kFactorsOf[b];
      const double term = (w(i, k) * w(j, l) + w(i, l) * w(j, k)) * (i == j ? 0.5 : 1.0) * (k == l ? 1.0 : 2.0);
      for (int s = 0; s < 4; ++s) product[kQuarticOf[b][kQuadraticOf[s][s]]] += depth[s] * term;
    }
    for (int s = 0; s < 4; ++s) hessian.col(kQuarticOf[a][kQuadraticOf[s][s]]) += depth[s] * product;
  }
}

template <typename Matrix>
Matrix congruence(const Matrix& outer, const Matrix& inner) {
  const Matrix half = outer.lazyProduct(inner);
  return half.lazyProduct(outer.transpose());
}

}  // namespace

Relaxation::Relaxation(const Problem& problem) : rounding_(problem.rounding) {
  Matrix4d depth_form;
  for (const auto [i, j] : kFactorsOf) {
    depth_form(i, j) = depth_form(j, i) = problem.depth_at(rotation_form(Vector4d::Unit(i), Vector4d::Unit(j)));
  }
  const Spectrum<4> spectrum = spectrum_of(depth_form);
  basis_ = spectrum.vectors.rowwise().reverse();
  depth_ = spectrum.values.reverse();

  Eigen::Matrix<double, 9, kQuadratics> entries;  // r = entries * z
  Eigen::Matrix<double, kQuadratics, 1> length;   // |q|^2 = length . z
  for (int a = 0; a < kQuadratics; ++a) {
    const auto [i, j] = kFactorsOf[a];
    entries.col(a) = as_vector(rotation_form(basis_.col(i), basis_.col(j))) * (i == j ? 1.0 : 2.0);
    length[a] = i == j ? 1.0 : 0.0;
  }
  const Eigen::Matrix<double, 9, kQuadratics> weighted = problem.cost.lazyProduct(entries);
  cost_ = coefficients(entries.transpose().lazyProduct(weighted), Matrix4d::Zero());
  mass_ = coefficients(length * length.transpose(), Matrix4d::Zero());
  y_ = start_moments();
  y_ /= mass_.dot(y_);
}

Matrix4d Relaxation::localising_matrix(const Moments& y) const { return second_moments(y, depth_); }

/// Of the quartic z' gram z + (q' lambda q) depth(q).
Moments Relaxation::coefficients(const Matrix10& gram, const Matrix4d& lambda) const {
  Moments c = Moments::Zero();
  for (int a = 0; a < kQuadratics; ++a) {
    for (int b = 0; b < kQuadratics; ++b) c[kQuarticOf[a][b]] += gram(b, a);
    const auto [i, j] = kFactorsOf[a];
    const double term = i == j ? lambda(i, i) : lambda(i, j) + lambda(j, i);
    for (int k = 0; k < 4; ++k) c[kQuarticOf[a][kQuadraticOf[k][k]]] += depth_[k] * term;
  }
  return c;
}

bool Relaxation::linearise() {
  Cholesky<kQuadratics> x_factor;
  Cholesky<4> y_factor;
  if (!x_factor.factor(moment_matrix(y_)) || !y_factor.factor(localising_matrix(y_))) return false;
  x_root_ = x_factor.inverse_factor();
  y_root_ = y_factor.inverse_factor();
  const Matrix10 x_inverse = x_root_.transpose().lazyProduct(x_root_);
  const Matrix4d y_inverse = y_root_.transpose() * y_root_;
  barrier_pull_ = coefficients(x_inverse, y_inverse);

  Hessian hessian = Hessian::Zero();
  add_moment_hessian(x_inverse, hessian);
  add_localising_hessian(y_inverse, depth_, hessian);
  // A term in the constraint leaves the step as it is, and stiffens the one direction (y itself) that stays soft.
  const Moments scaled_mass = hessian.diagonal().maxCoeff() * 1e-6 * mass_;
  for (int j = 0; j < kQuartics; ++j) {
    for (int i = j; i < kQuartics; ++i) hessian(i, j) += scaled_mass[i] * mass_[j];  // Only the lower triangle is read.
  }
  return hessian_.factor(hessian);
}

double Relaxation::aim(double weight) {
  weight_ = weight;
  // Taking the last level out first keeps the right-hand side from cancelling.
  const Moments pull = hessian_.forward(barrier_pull_ - weight * (cost_ - level_ * mass_));
  const Moments normal = hessian_.forward(mass_);
  const double multiplier = -normal.dot(pull) / normal.squaredNorm();
  const Moments scaled_direction = pull + multiplier * normal;
  level_ += multiplier / weight;
  direction_ = hessian_.backward(scaled_direction);
  return scaled_direction.squaredNorm();
}

void Relaxation::step() {
  y_ += direction_ * exact_step(weight_ * cost_.dot(direction_), congruence(x_root_, moment_matrix(direction_)),
                                congruence(y_root_, localising_matrix(direction_)));
}

Dual Relaxation::dual() const {
  const Matrix10 x_slack = Matrix10::Identity() - congruence(x_root_, moment_matrix(direction_));
  const Matrix4d y_slack = Matrix4d::Identity() - congruence(y_root_, localising_matrix(direction_));
  return {congruence<Matrix10>(x_root_.transpose(), x_slack) / weight_,
          congruence<Matrix4d>(y_root_.transpose(), y_slack) / weight_, level_};
}

double Relaxation::proven_bound(const Dual& dual) const {
  if (!Cholesky<kQuadratics>().factor(dual.gram) || !Cholesky<4>().factor(dual.lambda)) return 0.0;
  // No monomial of a unit quaternion exceeds one, so the identity's residual costs at most its 1-norm.
  const Moments residual = cost_ - dual.level * mass_ - coefficients(dual.gram, dual.lambda);
  return std::max(0.0, dual.level - residual.lpNorm<1>() - 2.0 * rounding_);
}

Vector4d Relaxation::rounded_quaternion() const {
  Matrix4d power = second_moments(y_, Vector4d::Ones());
  for (int i = 0; i < 5; ++i) power = power * power;  // The top eigenvalue is at least 1/4: no underflow.
  int largest = 0;
  power.diagonal().maxCoeff(&largest);
  return basis_ * power.col(largest);
}

}  // namespace npnp::detail
