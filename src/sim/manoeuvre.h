// The moves that a Tello flies by itself, such as `forward 100`. They are exact by its own optical flow and gyro, so
// only the drift makes them miss.
#pragma once

#include <Eigen/Geometry>
#include <optional>
#include <string>

namespace tellonav::sim {

struct Manoeuvre {
  /// Nothing unless the command is one of the six moves, a turn or a flip, and its number is in range.
  static std::optional<Manoeuvre> of(const std::string& command, double speed_m_s);

  /// The share of the step and of the turn that is made each second, at that time from its start.
  double rate(double time_s) const;
  /// The roll and the pitch of a flip. Zero before and after it.
  Eigen::Vector2d tumble_rad(double time_s) const;

  Eigen::Vector3d step_m = Eigen::Vector3d::Zero();  ///< Forward, left and up.
  double turn_rad = 0.0;
  double duration_s = 0.0;
  bool is_flip = false;
};

}  // namespace tellonav::sim
