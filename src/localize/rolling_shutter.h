// The rolling-shutter camera model. Each row is exposed at its own time, while the camera moves at a constant velocity.
// A frame's pose is that of its middle row. The motion during one frame is small, so it is taken to first order.
#pragma once

#include "localize/refine.h"

namespace tellonav {

/// How far the camera moves while a rolling shutter reads a whole frame, as a step of refine.h.
using ShutterMotion = Vector6d;

class RollingShutter {
 public:
  /// The derivative of a pixel by a step of the frame's pose. Its derivative by the point is minus the first three
  /// columns.
  using Jacobian = Eigen::Matrix<double, 2, 6>;

  RollingShutter(const ShutterMotion& motion, int height_px) : motion_(motion), per_row_(1.0 / height_px) {}

  /// When a row is exposed, as a share of the readout time: from -0.5 at the top to 0.5 at the bottom.
  double time_of(double row) const { return row * per_row_ - 0.5; }
  /// The step from the frame's pose to the camera's pose when this row is exposed.
  Vector6d step_at(double row) const { return time_of(row) * motion_; }

  /// How far a point seems to have moved when this row is exposed, in world axes. `offset` is `weight` times the vector
  /// from the frame's camera centre to the point, and the result has the same factor. A weight of zero means a point at
  /// infinity.
  Eigen::Vector3d displacement(double row, const Eigen::Vector3d& offset, double weight = 1.0) const {
    return -time_of(row) * (weight * motion_.head<3>() + motion_.tail<3>().cross(offset));
  }
  /// Turns a derivative by `offset + displacement()` into the derivative by `offset`.
  Lens::Jacobian by_offset(double row, const Lens::Jacobian& by_displaced) const {
    const Eigen::Vector3d turn = time_of(row) * motion_.tail<3>();
    return by_displaced - by_displaced.rowwise().cross(turn);
  }

  /// The pixel of a point that is observed in this row. Nothing if the lens cannot project it.
  std::optional<Eigen::Vector2d> project(const Lens& lens, const Pose& world_T_camera, const Eigen::Vector3d& point,
                                         double row, Jacobian* by_step = nullptr) const {
    const Eigen::Vector3d offset = point - world_T_camera.translation();
    const Eigen::Vector3d displaced = offset + displacement(row, offset);
    const Eigen::Matrix3d camera_R_world = world_T_camera.linear().transpose();
    Lens::Jacobian by_camera_point;
    auto pixel = lens.project(camera_R_world * displaced, by_step != nullptr ? &by_camera_point : nullptr);
    if (pixel && by_step != nullptr) {
      const Lens::Jacobian by_displaced = by_camera_point * camera_R_world;
      *by_step << -by_offset(row, by_displaced), by_displaced.rowwise().cross(displaced);
    }
    return pixel;
  }

 private:
  ShutterMotion motion_;
  double per_row_;
};

}  // namespace tellonav
