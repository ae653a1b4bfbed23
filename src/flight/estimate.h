#pragma once

#include <Eigen/Core>

namespace tellonav {

/// x, y, z and yaw, in the world frame; or their rates. Yaw is not wrapped.
using Axes = Eigen::Vector4d;
inline constexpr int kYaw = 3;

struct Estimate {
  Axes position = Axes::Zero();  ///< Of the body, now.
  Axes velocity = Axes::Zero();
  double position_sigma_m = 0.0;

  /// When a stick sent now begins to act: each axis one of its own delays ahead.
  Axes position_ahead = Axes::Zero();
  Axes velocity_ahead = Axes::Zero();
  Axes drift = Axes::Zero();
  double yaw_when_sticks_act_rad = 0.0;  ///< One horizontal delay ahead.

  /// As estimated so far. The gain is relative to the configured one.
  Axes gain = Axes::Ones();
  Axes lag_s = Axes::Ones();
  Axes delay_s = Axes::Zero();
  double mount_yaw_rad = 0.0;       ///< The error of the configured one. Drift makes it uncertain by about 2 degrees.
  double sure_mount_yaw_rad = 0.0;  ///< The part of it that is statistically significant. The yaws above allow for it.
  double mount_yaw_sigma_rad = 0.0;

  /// Where centred sticks would let it coast to, if the drift carries it on for `drift_s`.
  Eigen::Vector3d resting_position(double drift_s) const {
    return (position_ahead + lag_s.cwiseProduct(velocity_ahead - drift) + drift_s * drift).head<3>();
  }
};

}  // namespace tellonav
