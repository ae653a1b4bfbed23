// Correspondences reduced to a problem in the rotation alone: minimise r' M r subject to depth . r >= 0, where r is
// R's columns one after another.
#pragma once

#include "npnp/npnp.h"

namespace npnp::detail {

using Vector9 = Eigen::Matrix<double, 9, 1>;
using Matrix9 = Eigen::Matrix<double, 9, 9>;

inline Eigen::Map<const Vector9> as_vector(const Eigen::Matrix3d& m) { return Eigen::Map<const Vector9>(m.data()); }
inline Eigen::Map<const Eigen::Matrix3d> as_matrix(const Vector9& v) {
  return Eigen::Map<const Eigen::Matrix3d>(v.data());
}

/// Rotations here take the scene frame (origin at the centroid, z across the thinnest extent) to the view frame
/// (z along the mean ray). Costs are in units of `spread`.
struct Problem {
  Matrix9 cost;
  Vector9 depth;                            ///< Mean depth along the rays at the best translation, in `radius`.
  Eigen::Matrix<double, 3, 9> translation;  ///< The best translation for r, in `radius`.
  double relief;                            ///< About (thinnest / middle extent)^2: zero for a wall.
  double rounding;                          ///< Allowance for the rounding error of a cost or a certificate.

  Eigen::Vector3d centroid;
  double radius;  ///< Root-mean-square distance from the centroid.
  double spread;  ///< Total weight times radius squared.
  Eigen::Matrix3d scene_R_world;
  Eigen::Matrix3d view_R_camera;

  double cost_at(const Eigen::Matrix3d& rotation) const {
    return as_vector(rotation).dot(cost.lazyProduct(as_vector(rotation)));
  }
  double depth_at(const Eigen::Matrix3d& rotation) const { return depth.dot(as_vector(rotation)); }
};

/// Fills `problem`, unless the input is degenerate.
Degeneracy reduce(std::span<const Correspondence> correspondences, Problem& problem);

/// A candidate as the caller sees it.
struct Placed {
  Eigen::Matrix3d camera_R_world;
  Eigen::Vector3d centroid_in_camera;
  double cost = 0.0;  // From the residuals themselves, which keeps its digits when it is near zero.
  bool all_in_front = true;
};

/// `retreat` moves the camera back along the mean ray, in units of the scene's radius.
Placed place(std::span<const Correspondence> correspondences, const Problem& problem, const Eigen::Matrix3d& rotation,
             double retreat = 0.0);

}  // namespace npnp::detail
