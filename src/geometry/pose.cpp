#include "geometry/pose.h"

#include <algorithm>
#include <cmath>

namespace tellonav {

using Eigen::AngleAxisd;
using Eigen::Matrix3d;
using Eigen::Vector3d;

Pose make_pose(const Matrix3d& rotation, const Vector3d& translation) {
  Pose pose = Pose::Identity();
  pose.linear() = rotation;
  pose.translation() = translation;
  return pose;
}

Matrix3d rotation_from_rpy(const Vector3d& rpy_rad) {
  return (AngleAxisd(rpy_rad.z(), Vector3d::UnitZ()) * AngleAxisd(rpy_rad.y(), Vector3d::UnitY()) *
          AngleAxisd(rpy_rad.x(), Vector3d::UnitX()))
      .toRotationMatrix();
}

Vector3d rpy_of(const Matrix3d& rotation) {
  // Pointing straight up or down, any yaw will do, and the roll takes up the rest.
  const double yaw = rotation.col(0).head<2>().norm() > 1e-9 ? yaw_of(rotation) : 0.0;
  const Matrix3d rest = rotation_from_rpy({0.0, 0.0, -yaw}) * rotation;
  return {std::atan2(-rest(1, 2), rest(1, 1)), std::atan2(-rest(2, 0), rest(0, 0)), yaw};
}

Matrix3d rotation_from_vector(const Vector3d& rotation_vector) {
  // The quaternion (1, tan(angle / 2) * axis). Small angles, the usual case, take the tangent from its series.
  const double square = rotation_vector.squaredNorm();
  const double scale = square < 1e-3 ? 0.5 + square * (1.0 / 24 + square * (1.0 / 240))
                                     : std::tan(0.5 * std::sqrt(square)) / std::sqrt(square);
  const Vector3d v = scale * rotation_vector;
  return Eigen::Quaterniond(1.0, v.x(), v.y(), v.z()).normalized().toRotationMatrix();
}

double yaw_of(const Matrix3d& rotation) { return std::atan2(rotation(1, 0), rotation(0, 0)); }

double angle_between(const Matrix3d& a, const Matrix3d& b) {
  return 2.0 * std::asin(std::min(1.0, (a - b).norm() / std::sqrt(8.0)));
}

Pose mounted_camera(const Vector3d& position, const Vector3d& rpy_rad) {
  const Matrix3d mount_R_camera{{0, 0, 1}, {-1, 0, 0}, {0, -1, 0}};
  return make_pose(rotation_from_rpy(rpy_rad) * mount_R_camera, position);
}

Pose extrapolate(const Pose& before, const Pose& latest, double fraction) {
  // Scaling the quaternion's vector part is exact to second order in the angle between frames.
  Eigen::Quaterniond turn(before.linear().transpose() * latest.linear());
  turn.vec() *= fraction;
  return make_pose(latest.linear() * turn.normalized().toRotationMatrix(),
                   latest.translation() + fraction * (latest.translation() - before.translation()));
}

}  // namespace tellonav
