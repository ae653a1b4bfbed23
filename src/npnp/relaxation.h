// The semidefinite relaxation and its barrier function.
//
// The unknowns y are the 35 moments of degree four of a measure on unit quaternions. At weight t, minimise
//
//     t cost . y - log det X(y) - log det Y(y)      subject to  mass . y = 1,
//
// where X is the 10x10 moment matrix and Y the 4x4 matrix of the moments of depth(q) q q'. Quaternions are written
// in the eigenbasis of the depth form, where Y is sparse and one start serves every input.
#pragma once

#include "npnp/cholesky.h"
#include "npnp/monomials.h"
#include "npnp/problem.h"

namespace npnp::detail {

using Matrix10 = Eigen::Matrix<double, kQuadratics, kQuadratics>;
using Moments = Eigen::Matrix<double, kQuartics, 1>;

/// A proof that cost(q) = level + z' gram z + (q' lambda q) depth(q), where z holds q's quadratic monomials.
struct Dual {
  Matrix10 gram;
  Eigen::Matrix4d lambda;
  double level;
};

class Relaxation {
 public:
  explicit Relaxation(const Problem& problem);

  /// Factors the Hessian at the current moments. False once rounding has made that impossible.
  bool linearise();

  /// Finds the Newton direction at `weight`, and returns the squared Newton decrement. Needs linearise().
  double aim(double weight);

  /// Moves to the minimum along the direction. Needs aim().
  void step();

  /// The dual point that the direction implies: feasible when the decrement is under one. Needs aim().
  Dual dual() const;

  /// The bound that `dual` proves once its errors are allowed for, or zero.
  double proven_bound(const Dual& dual) const;

  /// The top eigenvector of the second moments, as an ordinary quaternion (w, x, y, z) of any length.
  Eigen::Vector4d rounded_quaternion() const;

  /// Its columns are the basis quaternions; the first has the greatest depth.
  const Eigen::Matrix4d& basis() const { return basis_; }

 private:
  friend struct RelaxationProbe;  // The tests compare the private derivatives with finite differences.

  Eigen::Matrix4d localising_matrix(const Moments& y) const;
  Moments coefficients(const Matrix10& gram, const Eigen::Matrix4d& lambda) const;

  Eigen::Matrix4d basis_;
  Eigen::Vector4d depth_;  // depth(q) = sum of depth_[k] q[k]^2
  Moments cost_;
  Moments mass_;
  double rounding_;

  Moments y_;
  Matrix10 x_root_;  // The inverse of X's Cholesky factor, and likewise of Y's.
  Eigen::Matrix4d y_root_;
  Moments barrier_pull_;  // Minus the gradient of the two log-determinant terms.
  Cholesky<kQuartics> hessian_;

  double weight_ = 0.0;
  double level_ = 0.0;
  Moments direction_;
};

}  // namespace npnp::detail
