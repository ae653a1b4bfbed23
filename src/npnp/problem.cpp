#include "npnp/problem.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <limits>

namespace npnp::detail {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector3d;

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
constexpr double kThinnest = 1e-12;  // Squared ratio of extents under which a direction counts as absent.

Packed outer(const Vector3d& v) {
  return {v.x() * v.x(), v.x() * v.y(), v.x() * v.z(), v.y() * v.y(), v.y() * v.z(), v.z() * v.z()};
}

template <typename Six>
Matrix3d unpack(const Six& s) {
  return matrix_of(s[0], s[1], s[2], s[1], s[3], s[4], s[2], s[4], s[5]);
}

Matrix3d adjugate(const Matrix3d& symmetric) {
  Matrix3d result;
  for (int i = 0; i < 3; ++i) result.col(i) = symmetric.col((i + 1) % 3).cross(symmetric.col((i + 2) % 3));
  return result;
}

/// A rotation that takes `direction` to +z.
Matrix3d rotation_to_z(const Vector3d& direction) {
  const Vector3d z = direction.normalized();
  const Vector3d x = (std::abs(z.y()) < 0.9 ? Vector3d(z.z(), 0, -z.x()) : Vector3d(z.y(), -z.x(), 0)).normalized();
  Matrix3d rotation;
  rotation.row(0) = x;
  rotation.row(1) = z.cross(x);
  rotation.row(2) = z;
  return rotation;
}

/// The first pass: chooses the scene and view frames, in which the second pass loses no digits.
Degeneracy choose_frames(const Input& input, Problem& problem) {
  const auto first = std::find_if(input.correspondences.begin(), input.correspondences.end(),
                                  [](const Correspondence& c) { return c.weight != 0.0; });
  if (first == input.correspondences.end()) return Degeneracy::too_few_points;
  const Vector3d& origin = first->point;
  const Extent extent = sum_extent(input, origin);
  if (!extent.tally.is_valid) return Degeneracy::invalid_number;
  if (extent.tally.count < 3) return Degeneracy::too_few_points;

  const double per_weight = 1.0 / extent.weight;
  const Vector3d mean = extent.points * per_weight;
  Matrix3d scatter = unpack(extent.squares * per_weight - outer(mean));
  const double variance = scatter.trace();
  problem.centroid = origin + mean;
  if (!std::isfinite(extent.weight * variance)) return Degeneracy::invalid_number;
  if (variance <= 1e-28 * origin.squaredNorm() + 1e-200) return Degeneracy::coincident_points;
  problem.radius = std::sqrt(variance);
  scatter /= variance;

  // The adjugate's dominant eigenvector is the scatter's weakest: the normal of the best plane.
  const Matrix3d cofactors = adjugate(scatter);
  const double area = cofactors.trace();
  if (area < kThinnest) return Degeneracy::collinear_points;
  int largest = 0;
  cofactors.diagonal().maxCoeff(&largest);
  problem.scene_R_world = rotation_to_z(cofactors * (cofactors * cofactors.col(largest)));
  problem.relief = scatter.col(0).dot(cofactors.col(0)) / (area * area);

  const Vector3d ray_sum = extent.rays * per_weight;
  problem.view_R_camera = ray_sum.squaredNorm() > kThinnest ? rotation_to_z(ray_sum) : Matrix3d::Identity();
  return Degeneracy::none;
}

/// The second pass. Frames that were chosen from other points or weights may not suit, and then it gives nothing.
std::optional<Degeneracy> reduce_in_frames(const Input& input, Problem& problem, bool frames_are_own) {
  Products means =
      sum_products(input, problem.centroid, problem.scene_R_world * (1.0 / problem.radius), problem.view_R_camera);
  const auto halved_trace = [&](int column) {
    return 0.5 * (means.q(0, column) + means.q(3, column) + means.q(5, column));
  };
  const double weight = halved_trace(0);
  means.q *= 1.0 / weight;
  means.v *= 1.0 / weight;
  const double square = halved_trace(4) + halved_trace(7) + halved_trace(9);
  const double variance = square - Vector3d(halved_trace(1), halved_trace(2), halved_trace(3)).squaredNorm();
  if (!frames_are_own && !(means.tally.is_valid && variance > 0.3 && square < 3.0)) return std::nullopt;
  problem.weight = weight;
  problem.count = means.tally.count;
  problem.spread = weight * variance * problem.radius * problem.radius;
  problem.rounding = (256.0 + 4.0 * problem.count) * kEpsilon * square / variance;
  const auto q_by_p = means.q.middleCols<3>(1);
  const auto q_by_pp = means.q.rightCols<6>();

  const Matrix3d a = unpack(means.q.col(0));
  const Matrix3d a_cofactors = adjugate(a);
  const double determinant = a.col(0).dot(a_cofactors.col(0));
  if (!(determinant > 1e-14)) return Degeneracy::parallel_rays;
  const Matrix3d a_inverse = a_cofactors * (1.0 / determinant);
  problem.rounding *= a.diagonal().prod() / determinant;  // The condition of `a` once its diagonal is scaled to one.

  const double per_variance = 1.0 / variance;
  Eigen::Index pair = 0;
  for (Eigen::Index j = 0; j < 3; ++j) {
    const Matrix3d shift = -a_inverse * unpack(q_by_p.col(j));
    problem.translation.middleCols<3>(3 * j) = shift;
    problem.depth.segment<3>(3 * j) = means.v.col(1 + j) + shift.transpose() * means.v.col(0);
    for (Eigen::Index k = j; k < 3; ++k) {
      const Matrix3d block = (unpack(q_by_pp.col(pair++)) + unpack(q_by_p.col(k)) * shift) * per_variance;
      problem.cost.block<3, 3>(3 * k, 3 * j) = block;
      problem.cost.block<3, 3>(3 * j, 3 * k) = block.transpose();
    }
  }
  return Degeneracy::none;
}

Degeneracy reduce_afresh(const Input& input, Problem& problem) {
  if (const Degeneracy found = choose_frames(input, problem); found != Degeneracy::none) return found;
  return reduce_in_frames(input, problem, true).value_or(Degeneracy::invalid_number);
}

}  // namespace

Degeneracy reduce_again(const Input& input, Problem& problem) {
  if (reduce_in_frames(input, problem, false) == Degeneracy::none) return Degeneracy::none;
  return reduce_afresh(input, problem);
}

Degeneracy reduce(const Input& input, Problem& problem) {
  constexpr std::size_t kSample = 48;  // A guess: enough points to choose well-conditioned frames.
  if (const std::size_t size = input.correspondences.size(); size >= 4 * kSample) {
    const Input sample{input.correspondences.subspan((size - kSample) / 2, kSample), input.viewpoint, input.lanes};
    if (choose_frames(sample, problem) == Degeneracy::none) return reduce_again(input, problem);
  }
  return reduce_afresh(input, problem);
}

Eigen::Vector3d camera_centre(const Problem& problem, const Eigen::Matrix3d& rotation) {
  const Vector3d shift = problem.radius * problem.translation.lazyProduct(as_vector(rotation));
  return problem.centroid - problem.scene_R_world.transpose() * (rotation.transpose() * shift);
}

Placed place(const Input& input, const Problem& problem, const Eigen::Matrix3d& rotation, double retreat) {
  const Eigen::Vector3d shift =
      problem.translation.lazyProduct(as_vector(rotation)) + retreat * Eigen::Vector3d::UnitZ();
  Placed placed{problem.view_R_camera.transpose() * rotation * problem.scene_R_world,
                problem.view_R_camera.transpose() * (problem.radius * shift)};
  const Residuals residuals = sum_residuals(input, problem.centroid, placed.camera_R_world, placed.centroid_in_camera);
  placed.cost = residuals.cost;
  placed.all_in_front = residuals.all_in_front;
  return placed;
}

}  // namespace npnp::detail
