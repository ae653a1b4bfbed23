// The second plant: a point mass that accelerates by tilting its thrust, under cascaded velocity and attitude loops.
//
// The flight code models a Tello as a delay and a first-order lag, and so does the simulator's default plant. This
// plant has other equations, so a flight on it shows whether the flight code depends on its own model being exact.
#pragma once

#include <Eigen/Core>

namespace tellonav::sim {

class AttitudePlant {
 public:
  /// The part of a Tello's apparent horizontal delay that the attitude loop explains. A delay and a lag fit the real
  /// flights with a delay of 0.30 s, and this plant fits them with 0.06 s.
  static constexpr double kAttitudeDelayS = 0.24;

  /// Each slowness is a response time divided by a nominal Tello's. It scales the gains of that velocity loop.
  AttitudePlant(double horizontal_slowness, double vertical_slowness);

  /// Levels the drone and sets the thrust that hovers on this battery, as before a take-off.
  void reset(double battery_percent);

  /// Advances by `dt` and returns the acceleration. All vectors are in the world frame.
  Eigen::Vector3d step(double dt, const Eigen::Vector3d& velocity_setpoint, const Eigen::Vector3d& velocity,
                       double yaw_rad, double battery_percent);

  /// Positive roll accelerates it to the right, and positive pitch forwards.
  const Eigen::Vector2d& roll_pitch_rad() const { return tilt_; }

 private:
  double velocity_gain_;
  double climb_gain_;
  double climb_integral_gain_;
  Eigen::Vector2d tilt_ = Eigen::Vector2d::Zero();
  Eigen::Vector2d tilt_rate_ = Eigen::Vector2d::Zero();
  // These two are the acceleration that the motors would give on a full battery, in m/s².
  double hover_throttle_ = 0.0;
  double throttle_ = 0.0;
};

}  // namespace tellonav::sim
