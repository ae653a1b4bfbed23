// Pose refinement by least squares on reprojection error.
//
// A step is a translation and a rotation vector, both in the world frame. The rotation is about the camera's centre.
#pragma once

#include <limits>
#include <span>

#include "geometry/lens.h"
#include "localize/fix.h"

namespace tellonav {

using Vector6d = Eigen::Matrix<double, 6, 1>;

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

struct Observation {
  Eigen::Vector3d point;
  Eigen::Vector2d pixel;
  double weight = 1.0;  ///< Multiplies its squared error.
};

/// Near the pose where it was taken, the squared error is cost + 2 gradient . step + step' hessian step.
struct Linearisation {
  double cost = 0.0;  ///< Infinite if a point cannot be projected.
  Vector6d gradient = Vector6d::Zero();
  Matrix6d hessian = Matrix6d::Zero();
};

double squared_error(std::span<const Observation> observations, const Lens& lens, const Pose& world_T_camera);

Linearisation linearise(std::span<const Observation> observations, const Lens& lens, const Pose& world_T_camera);

/// The planar pose ambiguity: the other pose from which a distant flat patch at `centre` looks the same.
Pose other_tilt_of(const Pose& world_T_camera, const Eigen::Vector3d& centre, const Eigen::Vector3d& normal);
Pose apply_step(const Pose& world_T_camera, const Vector6d& step);

/// Corrects a predicted pose from a few rough observations, which may include outliers, and sets their robust weights.
/// So few points determine the rotation much better than the position, so a prior keeps the position near the
/// prediction.
Pose nudge(std::span<Observation> observations, const Lens& lens, const Pose& predicted);

/// Moves the pose to the nearest minimum by Levenberg-Marquardt, and returns the linearisation there.
Linearisation refine(std::span<const Observation> observations, const Lens& lens, Pose& world_T_camera);

}  // namespace tellonav
