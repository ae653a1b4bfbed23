// Correspondences reduced to a problem in the rotation alone: minimise r' M r subject to depth . r >= 0, where r is
// R's columns one after another.
#pragma once

#include "npnp/sums.h"
#include "npnp/unrolled.h"

namespace npnp::detail {

using Vector9 = Eigen::Matrix<double, 9, 1>;
using Matrix9 = Eigen::Matrix<double, 9, 9>;

inline Eigen::Map<const Vector9> as_vector(const Eigen::Matrix3d& m) { return Eigen::Map<const Vector9>(m.data()); }
inline Eigen::Map<const Eigen::Matrix3d> as_matrix(const Vector9& v) {
  return Eigen::Map<const Eigen::Matrix3d>(v.data());
}

/// Row by row. Eigen's own way to list them is a loop, which is slow here.
inline Eigen::Matrix3d matrix_of(double a, double b, double c, double d, double e, double f, double g, double h,
                                 double i) {
  const std::array rows{a, b, c, d, e, f, g, h, i};
  return matrix_from([&](int row, int column) { return rows[3 * row + column]; });
}

constexpr double kMaxReliefOfAPlane = 1e-6;  // A guess: a thickness of a thousandth of the width.

/// Rotations here take the scene frame (origin at the centroid, z across the thinnest extent) to the view frame
/// (z along the mean ray). Costs are in units of `spread`.
struct Problem {
  Matrix9 cost;
  Vector9 depth;                            ///< Mean depth along the rays at the best translation, in `radius`.
  Eigen::Matrix<double, 3, 9> translation;  ///< The best translation for r, in `radius`.
  double relief;                            ///< About (thinnest / middle extent)^2: zero for a wall.
  int count;                                ///< Of the correspondences that have a weight.
  double rounding;                          ///< Allowance for the rounding error of a cost or a certificate.

  Eigen::Vector3d centroid;
  double radius;  ///< The root-mean-square distance from the centroid. Both may be of a sample.
  double weight;  ///< The sum of the weights.
  double spread;  ///< The weighted sum of the squared distances from the true centroid.
  Eigen::Matrix3d scene_R_world;
  Eigen::Matrix3d view_R_camera;

  Vector9 cost_times(const Eigen::Matrix3d& rotation) const;
  double cost_at(const Eigen::Matrix3d& rotation) const { return dot9(rotation.data(), cost_times(rotation).data()); }
  double depth_at(const Eigen::Matrix3d& rotation) const { return dot9(depth.data(), rotation.data()); }
};

/// Fills `problem`, unless the input is degenerate.
Degeneracy reduce(const Input& input, Problem& problem);

/// The same for other weights on the same points, which spares a pass.
Degeneracy reduce_again(const Input& input, Problem& problem);

/// A candidate as the caller sees it.
struct Placed {
  Eigen::Matrix3d camera_R_world;
  Eigen::Vector3d centroid_in_camera;
  double cost = 0.0;  // From the residuals themselves, which keeps its digits when it is near zero.
  bool all_in_front = true;
};

/// In the world, at the best translation for that rotation.
Eigen::Vector3d camera_centre(const Problem& problem, const Eigen::Matrix3d& rotation);

/// `retreat` moves the camera back along the mean ray, in units of the scene's radius.
Placed place(const Input& input, const Problem& problem, const Eigen::Matrix3d& rotation, double retreat = 0.0);

}  // namespace npnp::detail
