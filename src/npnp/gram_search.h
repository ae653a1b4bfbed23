#pragma once

#include "npnp/problem.h"

namespace npnp::detail {

/// Looks for a positive definite matrix among the Gram matrices of one quartic, by the projective method of Nemirovski
/// and Gahinet. It keeps a positive definite X, and takes the Gram matrix nearest to X in X's own metric. If that is
/// not definite, X moves towards it.
class GramSearch {
 public:
  static constexpr int kMultipliers = 3;  ///< Of x^2, y^2 and z^2 times the depth.

  /// `gram` has no multiplier. The depth is `depth` |q|^2 + `depth_change` . m, as in certificate.h.
  GramSearch(const Matrix9& gram, double depth, const Vector9& depth_change);

  /// The next try. False if there is none.
  bool next();
  /// With multipliers that are not negative.
  const Matrix9& gram() const { return tried_; }
  bool is_admissible() const { return (multipliers_.array() >= 0.0).all(); }

 private:
  bool move();
  bool project();

  const Matrix9& gram_;
  double depth_;
  const Vector9& depth_change_;
  Matrix9 weight_;  // The inverse of X.
  Eigen::Vector3d multiplier_weights_;
  Matrix9 tried_;
  Eigen::Vector3d multipliers_;
  bool has_tried_ = false;
};

}  // namespace npnp::detail
