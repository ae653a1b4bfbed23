#pragma once

#include <cmath>
#include <numbers>

namespace tellonav {

constexpr double radians(double angle_deg) { return angle_deg * (std::numbers::pi / 180.0); }
constexpr double degrees(double angle_rad) { return angle_rad * (180.0 / std::numbers::pi); }

/// The same angle in [-pi, pi].
inline double wrap_angle(double angle_rad) {
  return std::abs(angle_rad) <= std::numbers::pi ? angle_rad : std::remainder(angle_rad, 2.0 * std::numbers::pi);
}

}  // namespace tellonav
