#include "localize/refine.h"

#include <limits>

#include "npnp/cholesky.h"

namespace tellonav {
namespace {

using Cholesky = npnp::detail::Cholesky<6>;

}  // namespace

double Linearisation::least_cost() const {
  Cholesky factor;
  return factor.factor(hessian) ? std::max(0.0, cost - factor.forward(gradient).squaredNorm()) : cost;
}

std::optional<Matrix6d> Linearisation::unit_covariance() const {
  Cholesky factor;
  if (!factor.factor(hessian)) return std::nullopt;
  const Matrix6d root = factor.inverse_factor();
  return root.transpose() * root;
}

double squared_error(std::span<const Observation> observations, const Lens& lens, const Pose& world_T_camera) {
  const Eigen::Matrix3d camera_R_world = world_T_camera.linear().transpose();
  double cost = 0.0;
  for (const Observation& observation : observations) {
    const auto pixel = lens.project(camera_R_world * (observation.point - world_T_camera.translation()));
    if (!pixel) return kInfinity;
    cost += (*pixel - observation.pixel).squaredNorm();
  }
  return cost;
}

Linearisation linearise(std::span<const Observation> observations, const Lens& lens, const Pose& world_T_camera) {
  const Eigen::Matrix3d camera_R_world = world_T_camera.linear().transpose();
  Linearisation result;
  for (const Observation& observation : observations) {
    const Eigen::Vector3d offset = observation.point - world_T_camera.translation();
    Lens::Jacobian by_camera_point;
    const auto pixel = lens.project(camera_R_world * offset, &by_camera_point);
    if (!pixel) return {.cost = kInfinity};
    const Eigen::Vector2d error = *pixel - observation.pixel;
    for (int axis = 0; axis < 2; ++axis) {
      const Eigen::Vector3d by_offset = by_camera_point.row(axis) * camera_R_world;
      Vector6d row;
      row << -by_offset, by_offset.cross(offset);
      result.gradient += error[axis] * row;
      result.hessian.noalias() += row * row.transpose();
    }
    result.cost += error.squaredNorm();
  }
  return result;
}

Pose apply_step(const Pose& world_T_camera, const Vector6d& step) {
  return make_pose(rotation_from_vector(step.tail<3>()) * world_T_camera.linear(),
                   world_T_camera.translation() + step.head<3>());
}

Linearisation refine(std::span<const Observation> observations, const Lens& lens, Pose& world_T_camera) {
  Linearisation current = linearise(observations, lens, world_T_camera);
  double damping = 1e-9;
  for (int i = 0; i < 25 && std::isfinite(current.cost); ++i) {
    Matrix6d damped = current.hessian;
    damped.diagonal() *= 1.0 + damping;
    Cholesky factor;
    if (!factor.factor(damped)) break;
    const Vector6d step = -factor.solve(current.gradient);
    if (-step.dot(current.gradient) < 1e-6 * current.cost + 1e-9) break;
    const Pose moved = apply_step(world_T_camera, step);
    const Linearisation next = linearise(observations, lens, moved);
    if (next.cost < current.cost) {
      world_T_camera = moved;
      current = next;
      damping *= 0.2;
    } else {
      damping = std::max(10.0 * damping, 1e-5);
    }
  }
  return current;
}

}  // namespace tellonav
