// Electronic stabilisation of the simulated camera. How a Tello does it is unknown, so the flaws choose among the ways
// that it might.
#pragma once

#include "sim/flaws.h"

namespace tellonav::sim {

class Stabiliser {
 public:
  struct View {
    Eigen::Isometry3d world_T_camera;
    Eigen::Vector2d crop_shift = Eigen::Vector2d::Zero();  ///< As in Shot.
  };

  /// The flaws must include Flaw::stabilised.
  Stabiliser(const Flaws& flaws, const Eigen::Isometry3d& body_T_camera);

  /// Call it after every step of the drone.
  View step(double dt, const Eigen::Isometry3d& world_T_body, bool motors_on);

 private:
  Flaws flaws_;
  Eigen::Isometry3d body_T_camera_;
  Eigen::Array2d smooth_tilt_rad_ = Eigen::Array2d::Zero();
};

}  // namespace tellonav::sim
