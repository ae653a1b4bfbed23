// The solver's three passes over the correspondences. They take several at once where the processor can.
#pragma once

#include <array>

#include "npnp/npnp.h"

namespace npnp::detail {

/// The most that this processor takes at once: 8 with AVX-512, 4 with AVX2, 2 with SSE2 or 64-bit NEON, or else 1.
int widest_lanes();

struct Input {
  std::span<const Correspondence> correspondences;
  /// If given, each weight is divided by the point's squared distance from here, which turns a distance into an angle.
  std::optional<Eigen::Vector3d> viewpoint;
  int lanes = widest_lanes();
};

/// A symmetric 3x3 matrix: xx, xy, xz, yy, yz, zz.
using Packed = Eigen::Matrix<double, 6, 1>;

struct Tally {
  int count;      ///< Of the weights that are not zero.
  bool is_valid;  ///< No weight is negative, and no ray is zero.
};

/// Weighted sums, with points taken from `origin` and rays of unit length.
struct Extent {
  Tally tally;
  double weight;
  Eigen::Vector3d points;
  Packed squares;
  Eigen::Vector3d rays;
};
Extent sum_extent(const Input& input, const Eigen::Vector3d& origin);

/// Weighted sums over p = to_scene (point - centroid) and the unit rays v in the view's frame, with Q = I - v v'.
struct Products {
  Tally tally;
  Eigen::Matrix<double, 6, 10> q;  ///< Q times 1, p and p p'.
  Eigen::Matrix<double, 3, 4> v;   ///< v times 1 and p.
};
Products sum_products(const Input& input, const Eigen::Vector3d& centroid, const Eigen::Matrix3d& to_scene,
                      const Eigen::Matrix3d& view_R_camera);

struct Residuals {
  double cost;
  bool all_in_front;
};
/// Of the pose that takes a point to camera_R_world (point - centroid) + centroid_in_camera.
Residuals sum_residuals(const Input& input, const Eigen::Vector3d& centroid, const Eigen::Matrix3d& camera_R_world,
                        const Eigen::Vector3d& centroid_in_camera);

}  // namespace npnp::detail
