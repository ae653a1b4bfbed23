#include "localize/refine.h"

#include <algorithm>
#include <limits>

#include "npnp/cholesky.h"

namespace tellonav {
namespace {

using Cholesky = npnp::detail::Cholesky<6>;

Vector6d by_step_of(const Eigen::Vector3d& by_offset, const Eigen::Vector3d& offset) {
  Vector6d row;
  row << -by_offset, by_offset.cross(offset);
  return row;
}

}  // namespace

double squared_error(std::span<const Observation> observations, const Lens& lens, const Pose& world_T_camera) {
  const Eigen::Matrix3d camera_R_world = world_T_camera.linear().transpose();
  double cost = 0.0;
  for (const Observation& observation : observations) {
    const auto pixel = lens.project(camera_R_world * (observation.point - world_T_camera.translation()));
    if (!pixel) return kInfinity;
    cost += observation.weight * (*pixel - observation.pixel).squaredNorm();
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
      const Vector6d row = by_step_of(by_camera_point.row(axis) * camera_R_world, offset);
      const Vector6d weighted = observation.weight * row;
      result.gradient += error[axis] * weighted;
      result.hessian.noalias() += weighted * row.transpose();
    }
    result.cost += observation.weight * error.squaredNorm();
  }
  return result;
}

Pose other_tilt_of(const Pose& world_T_camera, const Eigen::Vector3d& centre, const Eigen::Vector3d& normal) {
  // Half a turn about the normal, then half a turn about the line of sight, brings every point back to its pixel.
  const auto half_turn = [](const Eigen::Vector3d& axis) -> Eigen::Matrix3d {
    return 2.0 / axis.squaredNorm() * axis * axis.transpose() - Eigen::Matrix3d::Identity();
  };
  const Eigen::Vector3d to_camera = world_T_camera.translation() - centre;
  return make_pose(half_turn(normal) * half_turn(to_camera) * world_T_camera.linear(),
                   centre + half_turn(normal) * to_camera);
}

Pose apply_step(const Pose& world_T_camera, const Vector6d& step) {
  return make_pose(rotation_from_vector(step.tail<3>()) * world_T_camera.linear(),
                   world_T_camera.translation() + step.head<3>());
}

Pose nudge(std::span<Observation> observations, const Lens& lens, const Pose& predicted) {
  constexpr double kAgreementPx = 4.0;  // A guess: the scale of the Geman-McClure weights.
  constexpr double kShiftPx = 2.0;      // A guess: the prior's sigma, as the image motion that a translation causes.
  Pose pose = predicted;
  const auto error_of = [&](const Observation& observation) -> Eigen::Vector2d {
    const auto pixel = lens.project(pose.linear().transpose() * (observation.point - pose.translation()));
    return pixel ? Eigen::Vector2d(*pixel - observation.pixel) : Eigen::Vector2d(1e3, 1e3);
  };
  const auto robust_weight = [&](const Eigen::Vector2d& error) {
    return 1.0 / std::pow(1.0 + error.squaredNorm() / (kAgreementPx * kAgreementPx), 2);
  };
  if (observations.size() < 4) return predicted;
  // In the first round, the inliers are the observations whose error is near the median error.
  Eigen::Vector2d median_error;
  for (int axis = 0; axis < 2; ++axis) {
    for (Observation& observation : observations) observation.weight = error_of(observation)[axis];
    const auto middle = observations.begin() + std::ssize(observations) / 2;
    std::nth_element(observations.begin(), middle, observations.end(),
                     [](const Observation& a, const Observation& b) { return a.weight < b.weight; });
    median_error[axis] = middle->weight;
  }
  double nearest = kInfinity;
  for (const Observation& observation : observations)
    nearest = std::min(nearest, (observation.point - pose.translation()).norm());
  const double prior_information = std::pow(lens.calibration().fx / (nearest * kShiftPx), 2);
  for (int round = 0; round < 3; ++round, median_error.setZero()) {
    for (Observation& observation : observations)
      observation.weight = robust_weight(error_of(observation) - median_error);
    Linearisation local = linearise(observations, lens, pose);
    local.hessian.diagonal().head<3>().array() += prior_information;
    local.gradient.head<3>() += prior_information * (pose.translation() - predicted.translation());
    Cholesky factor;
    if (!std::isfinite(local.cost) || !factor.factor(local.hessian, 1e3)) break;
    pose = apply_step(pose, -factor.solve(local.gradient));
  }
  return pose;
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
