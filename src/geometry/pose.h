// Poses are named a_T_b: they take a point in frame b to frame a. docs/files.md defines the frames.
#pragma once

#include <Eigen/Geometry>

namespace tellonav {

using Pose = Eigen::Isometry3d;

Pose make_pose(const Eigen::Matrix3d& rotation, const Eigen::Vector3d& translation);

/// Rz(yaw) Ry(pitch) Rx(roll).
Eigen::Matrix3d rotation_from_rpy(const Eigen::Vector3d& rpy_rad);

/// Its inverse, with the pitch within a quarter turn.
Eigen::Vector3d rpy_of(const Eigen::Matrix3d& rotation);
/// A turn about `rotation_vector` by its length.
Eigen::Matrix3d rotation_from_vector(const Eigen::Vector3d& rotation_vector);

/// The heading of the rotated x axis, counter-clockwise from +x.
double yaw_of(const Eigen::Matrix3d& rotation);

/// The angle of the rotation that takes a to b.
double angle_between(const Eigen::Matrix3d& a, const Eigen::Matrix3d& b);

/// body_T_camera for a mount. With no rotation the camera looks along the body's x, and its image is upright.
Pose mounted_camera(const Eigen::Vector3d& position, const Eigen::Vector3d& rpy_rad);

/// Continues the motion from `before` to `latest` for `fraction` of that interval again.
Pose extrapolate(const Pose& before, const Pose& latest, double fraction);

}  // namespace tellonav
