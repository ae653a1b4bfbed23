#include "sim/attitude_plant.h"

#include <algorithm>
#include <cmath>

#include "geometry/angles.h"

namespace tellonav::sim {
namespace {

constexpr double kGravityM_S2 = 9.81;

// The manual gives 4 m/s at a tilt of 9 degrees in slow mode, and 8 m/s at 25 degrees in fast mode. These two drag
// coefficients reproduce both speeds. It is not known which mode `rc` uses, so the lower tilt limit is taken.
constexpr double kLinearDragPerS = 0.204;
constexpr double kQuadraticDragPerM = 0.046;
constexpr double kMaxTiltRad = radians(9.0);

// Least-squares fits of this plant's velocity to real flights: one forwards, one sideways and one vertical.
constexpr double kVelocityGainPerS = 0.94;
constexpr double kAttitudeFrequencyRadS = 6.5;
constexpr double kClimbIntegralGainPerS2 = 14.0;
constexpr double kClimbGainPerS = 4.0;  // Values from 2 to 6 fit about equally well.
// On the forward flight, the climb rate followed the forward speed with this slope.
constexpr double kClimbPerForwardSpeed = 0.07;

// Guesses, which the flights do not determine.
constexpr double kAttitudeDamping = 0.7;
constexpr double kMotorLagS = 0.06;
constexpr double kMaxThrottleM_S2 = 1.6 * kGravityM_S2;
constexpr double kFullVolts = 4.35;
constexpr double kEmptyVolts = 3.5;

/// Thrust as a share of that on a full battery. A rotor's speed follows the voltage, and its thrust the speed squared.
double thrust_share(double battery_percent) {
  const double volts = std::lerp(kEmptyVolts, kFullVolts, std::clamp(0.01 * battery_percent, 0.0, 1.0));
  return volts * volts / (kFullVolts * kFullVolts);
}

}  // namespace

// The limits keep each loop slower than the loop inside it, and therefore stable.
AttitudePlant::AttitudePlant(double horizontal_slowness, double vertical_slowness)
    : velocity_gain_(
          std::clamp((kVelocityGainPerS + kLinearDragPerS) / horizontal_slowness - kLinearDragPerS, 0.0, 3.0)),
      climb_gain_(kClimbGainPerS / std::max(vertical_slowness, 0.5)),
      climb_integral_gain_(kClimbIntegralGainPerS2 * std::pow(climb_gain_ / kClimbGainPerS, 2)) {}

void AttitudePlant::reset(double battery_percent) {
  tilt_.setZero();
  tilt_rate_.setZero();
  throttle_ = hover_throttle_ = kGravityM_S2 / thrust_share(battery_percent);
}

Eigen::Vector3d AttitudePlant::step(double dt, const Eigen::Vector3d& velocity_setpoint,
                                    const Eigen::Vector3d& velocity, double yaw_rad, double battery_percent) {
  const Eigen::Vector2d forward(std::cos(yaw_rad), std::sin(yaw_rad));
  const Eigen::Vector2d right(forward.y(), -forward.x());

  // Velocity loop: proportional, with the drag fed forward. Roll and pitch share one tilt limit.
  const Eigen::Vector2d wanted_m_s2 =
      velocity_gain_ * (velocity_setpoint - velocity).head<2>() + kLinearDragPerS * velocity_setpoint.head<2>();
  Eigen::Vector2d tilt_setpoint = Eigen::Vector2d(wanted_m_s2.dot(right), wanted_m_s2.dot(forward)) / kGravityM_S2;
  tilt_setpoint *= kMaxTiltRad / std::max(tilt_setpoint.norm(), kMaxTiltRad);

  // Attitude loop: second order. It works in the body frame, so a turn carries the tilt round with it.
  tilt_rate_ += dt * kAttitudeFrequencyRadS *
                (kAttitudeFrequencyRadS * (tilt_setpoint - tilt_) - 2.0 * kAttitudeDamping * tilt_rate_);
  tilt_ += dt * tilt_rate_;

  // Climb loop: proportional and integral. Only the integral makes up for the battery and for the lift lost to tilt.
  const double climb_error =
      velocity_setpoint.z() + kClimbPerForwardSpeed * velocity.head<2>().dot(forward) - velocity.z();
  hover_throttle_ = std::clamp(hover_throttle_ + climb_integral_gain_ * climb_error * dt, 0.0, kMaxThrottleM_S2);
  const double throttle_setpoint = std::clamp(hover_throttle_ + climb_gain_ * climb_error, 0.0, kMaxThrottleM_S2);
  throttle_ += (throttle_setpoint - throttle_) * (1.0 - std::exp(-dt / kMotorLagS));

  Eigen::Vector3d thrust_direction;
  thrust_direction << std::sin(tilt_.x()) * right + std::cos(tilt_.x()) * std::sin(tilt_.y()) * forward,
      std::cos(tilt_.x()) * std::cos(tilt_.y());
  return throttle_ * thrust_share(battery_percent) * thrust_direction - kGravityM_S2 * Eigen::Vector3d::UnitZ() -
         (kLinearDragPerS + kQuadraticDragPerM * velocity.norm()) * velocity;
}

}  // namespace tellonav::sim
