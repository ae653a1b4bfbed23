#include "npnp/problem.h"

#include <Eigen/Geometry>
#include <cmath>
#include <limits>

namespace npnp::detail {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector3d;
using Packed = Eigen::Matrix<double, 6, 1>;  // A symmetric 3x3 matrix: xx, xy, xz, yy, yz, zz.

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
constexpr double kThinnest = 1e-12;  // Squared ratio of extents under which a direction counts as absent.

Packed outer(const Vector3d& v) {
  return {v.x() * v.x(), v.x() * v.y(), v.x() * v.z(), v.y() * v.y(), v.y() * v.z(), v.z() * v.z()};
}

Matrix3d unpack(const Packed& s) { return Matrix3d{{s[0], s[1], s[2]}, {s[1], s[3], s[4]}, {s[2], s[4], s[5]}}; }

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
Degeneracy choose_frames(std::span<const Correspondence> correspondences, Problem& problem) {
  int count = 0;
  double total_weight = 0.0;
  Vector3d origin = Vector3d::Zero();
  Vector3d point_sum = Vector3d::Zero();
  Vector3d ray_sum = Vector3d::Zero();
  Packed point_squares = Packed::Zero();
  for (const Correspondence& c : correspondences) {
    if (c.weight == 0.0) continue;
    const double ray_square = c.ray.squaredNorm();
    if (!(c.weight > 0.0) || !std::isnormal(ray_square)) return Degeneracy::invalid_number;
    if (count++ == 0) origin = c.point;
    const Vector3d p = c.point - origin;
    total_weight += c.weight;
    point_sum += c.weight * p;
    point_squares += c.weight * outer(p);
    ray_sum += c.weight / std::sqrt(ray_square) * c.ray;
  }
  if (count < 3) return Degeneracy::too_few_points;

  const Vector3d mean = point_sum / total_weight;
  Matrix3d scatter = unpack(point_squares / total_weight - outer(mean));
  const double variance = scatter.trace();
  problem.centroid = origin + mean;
  problem.spread = total_weight * variance;
  if (!std::isfinite(problem.spread)) return Degeneracy::invalid_number;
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

  ray_sum /= total_weight;
  problem.view_R_camera = ray_sum.squaredNorm() > kThinnest ? rotation_to_z(ray_sum) : Matrix3d::Identity();
  problem.rounding = (256.0 + 4.0 * count) * kEpsilon;
  return Degeneracy::none;
}

}  // namespace

Degeneracy reduce(std::span<const Correspondence> correspondences, Problem& problem) {
  if (const Degeneracy found = choose_frames(correspondences, problem); found != Degeneracy::none) return found;

  // Weighted means of Q = I - v v' times 1, p and p p'; and of v times 1 and p.
  const Matrix3d to_scene = problem.scene_R_world / problem.radius;
  const double per_weight = problem.radius * problem.radius / problem.spread;
  Packed q_mean = Packed::Zero();
  Eigen::Matrix<double, 6, 3> q_by_p = Eigen::Matrix<double, 6, 3>::Zero();
  Eigen::Matrix<double, 6, 6> q_by_pp = Eigen::Matrix<double, 6, 6>::Zero();
  Vector3d v_mean = Vector3d::Zero();
  Matrix3d v_by_p = Matrix3d::Zero();
  for (const Correspondence& c : correspondences) {
    if (c.weight == 0.0) continue;
    const double weight = c.weight * per_weight;
    const Vector3d p = to_scene * (c.point - problem.centroid);
    const Vector3d v = (problem.view_R_camera * c.ray) * (1.0 / c.ray.norm());
    const Packed vv = weight * outer(v);
    // Sums of squares on the diagonal: 1 - z^2 would cancel in a narrow view.
    const Packed q(vv[3] + vv[5], -vv[1], -vv[2], vv[0] + vv[5], -vv[4], vv[0] + vv[3]);
    q_mean += q;
    q_by_p.noalias() += q.lazyProduct(p.transpose());
    q_by_pp.noalias() += q.lazyProduct(outer(p).transpose());
    v_mean += weight * v;
    v_by_p.noalias() += (weight * v).lazyProduct(p.transpose());
  }

  const Matrix3d a = unpack(q_mean);
  const Matrix3d a_cofactors = adjugate(a);
  const double determinant = a.col(0).dot(a_cofactors.col(0));
  if (!(determinant > 1e-14)) return Degeneracy::parallel_rays;
  const Matrix3d a_inverse = a_cofactors * (1.0 / determinant);
  problem.rounding *= a.diagonal().prod() / determinant;  // The condition of `a` once its diagonal is scaled to one.

  Eigen::Index pair = 0;
  for (Eigen::Index j = 0; j < 3; ++j) {
    const Matrix3d shift = -a_inverse * unpack(q_by_p.col(j));
    problem.translation.middleCols<3>(3 * j) = shift;
    problem.depth.segment<3>(3 * j) = v_by_p.col(j) + shift.transpose() * v_mean;
    for (Eigen::Index k = j; k < 3; ++k) {
      const Matrix3d block = unpack(q_by_pp.col(pair++)) + unpack(q_by_p.col(k)) * shift;
      problem.cost.block<3, 3>(3 * k, 3 * j) = block;
      problem.cost.block<3, 3>(3 * j, 3 * k) = block.transpose();
    }
  }
  return Degeneracy::none;
}

Placed place(std::span<const Correspondence> correspondences, const Problem& problem, const Eigen::Matrix3d& rotation,
             double retreat) {
  const Eigen::Vector3d shift =
      problem.translation.lazyProduct(as_vector(rotation)) + retreat * Eigen::Vector3d::UnitZ();
  Placed placed{problem.view_R_camera.transpose() * rotation * problem.scene_R_world,
                problem.view_R_camera.transpose() * (problem.radius * shift)};
  for (const Correspondence& c : correspondences) {
    if (c.weight == 0.0) continue;
    const Eigen::Vector3d in_camera = placed.camera_R_world * (c.point - problem.centroid) + placed.centroid_in_camera;
    placed.cost += c.weight * in_camera.cross(c.ray).squaredNorm() / c.ray.squaredNorm();
    if (!(in_camera.dot(c.ray) > 0.0)) placed.all_in_front = false;
  }
  return placed;
}

}  // namespace npnp::detail
