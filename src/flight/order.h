#pragma once

#include <cstdint>
#include <optional>

#include <Eigen/Core>

namespace tellonav {

inline constexpr double kMostSpeedM_S = 1.5;

/// Where a live flight is to go.
struct Order {
  enum class Kind : std::uint8_t { go_to, velocity };

  Kind kind = Kind::go_to;
  bool in_body_frame =
      false;  ///< Level, and turned as the drone is. A place and its yaw are then from the drone's own.
  Eigen::Vector3d value = Eigen::Vector3d::Zero();
  std::optional<double> yaw_rad;    ///< With a velocity, its rate.
  std::optional<double> speed_m_s;  ///< Of a go_to. By default the route's.
};

}  // namespace tellonav
