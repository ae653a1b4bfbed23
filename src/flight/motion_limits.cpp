#include "flight/motion_limits.h"

#include <algorithm>

#include "geometry/angles.h"

namespace tellonav {
namespace {

// These are guesses, which the flight benchmarks check on varied simulated drones. Accelerations are in m/s^2.
constexpr double kMaxAcceleration = 0.7;
constexpr double kMinAcceleration = 0.05;
constexpr double kStickShare = 0.92;  // Of the sticks' range; the rest is left for corrections.
constexpr double kBrakingShare = 0.7;
constexpr double kCornerS = 0.2;    // A corner may ask for the change of velocity that the sticks give in this time.
constexpr double kReactionS = 0.4;  // From a fault until the sticks are centred.

// The reference slows when the drone is this far from it, and stops at twice that.
constexpr double kMaxLagM = 0.1;
constexpr double kMaxLagRad = radians(15.0);
constexpr double kMaxTurnRate = radians(30.0);
constexpr double kTurnAcceleration = radians(60.0);

double horizontal_share(const Eigen::Vector3d& direction) { return std::max(direction.head<2>().norm(), 1e-3); }
double vertical_share(const Eigen::Vector3d& direction) { return std::max(std::abs(direction.z()), 1e-3); }

}  // namespace

MotionLimits::MotionLimits(const Estimate& estimate, const FlightSettings& settings, double max_horizontal_m_s)
    : horizontal_m_s_(kStickShare * estimate.gain.x() *
                      std::min(tellonav::top_speed(settings.dynamics.horizontal, settings.limits), max_horizontal_m_s)),
      vertical_m_s_(kStickShare * estimate.gain.z() * tellonav::top_speed(settings.dynamics.vertical, settings.limits)),
      horizontal_lag_s_(estimate.lag_s.x()),
      vertical_lag_s_(estimate.lag_s.z()) {}

double MotionLimits::top_speed(const Eigen::Vector3d& direction) const {
  return std::min(horizontal_m_s_ / horizontal_share(direction), vertical_m_s_ / vertical_share(direction));
}

double MotionLimits::acceleration(const Eigen::Vector3d& direction, double speed_m_s, double curvature) const {
  const double across = horizontal_lag_s_ * speed_m_s * speed_m_s * curvature;
  const double along = std::sqrt(std::max(0.0, horizontal_m_s_ * horizontal_m_s_ - across * across));
  return std::clamp(std::min((along / horizontal_share(direction) - speed_m_s) / horizontal_lag_s_,
                             (vertical_m_s_ / vertical_share(direction) - speed_m_s) / vertical_lag_s_),
                    kMinAcceleration, kMaxAcceleration);
}

double MotionLimits::braking(const Eigen::Vector3d& direction) const {
  return std::clamp(kBrakingShare * std::min(horizontal_m_s_ / horizontal_share(direction) / horizontal_lag_s_,
                                             vertical_m_s_ / vertical_share(direction) / vertical_lag_s_),
                    2.0 * kMinAcceleration, kMaxAcceleration);
}

double MotionLimits::speed_through(double turn_rad, double leg_m) const {
  turn_rad = std::max(turn_rad, 1e-4);
  // On a bend, v^2 + (lag v^2 curvature)^2 is at most the square of the top speed.
  const double bend = 2.0 * horizontal_lag_s_ * horizontal_m_s_ * turn_rad / leg_m;
  const double on_the_bend = horizontal_m_s_ * std::sqrt(2.0 / (1.0 + std::sqrt(1.0 + bend * bend)));
  return std::min(on_the_bend, std::clamp(kCornerS * horizontal_m_s_ / horizontal_lag_s_, 0.07, 0.15) / turn_rad);
}

double MotionLimits::speed_within(double room_m) const {
  return std::max(room_m, 0.0) / (kReactionS + horizontal_lag_s_);
}

double braking_speed(double left_m, double exit_m_s, double braking, double dt) {
  const double half_step = 0.5 * braking * dt;
  return std::max(exit_m_s,
                  std::sqrt(half_step * half_step + exit_m_s * exit_m_s + 2.0 * braking * left_m) - half_step);
}

double speed_share_at(double error_m) { return std::clamp(2.0 - error_m / kMaxLagM, 0.0, 1.0); }

void Smoother::reset(const Eigen::Vector3d& position, Reference& reference) {
  positions_.fill(position);
  velocities_.fill(Eigen::Vector3d::Zero());
  reference.position.head<3>() = position;
  reference.velocity.head<3>() = reference.acceleration.head<3>() = Eigen::Vector3d::Zero();
}

void Smoother::advance(double dt, const Eigen::Vector3d& position, Reference& reference) {
  std::shift_right(velocities_.begin(), velocities_.end(), 1);
  velocities_[0] = (position - positions_[0]) / dt;
  std::shift_right(positions_.begin(), positions_.end(), 1);
  positions_[0] = position;
  Eigen::Vector3d mean = Eigen::Vector3d::Zero();
  Eigen::Vector3d velocity = Eigen::Vector3d::Zero();
  for (std::size_t i = 0; i < kWeights.size(); ++i) {
    mean += kWeights[i] * positions_[i];
    velocity += kWeights[i] * velocities_[i];
  }
  reference.position.head<3>() = mean;
  reference.acceleration.head<3>() = (velocity - reference.velocity.head<3>()) / kTickS;
  reference.velocity.head<3>() = velocity;
}

void turn_at(double rate_rad_s, double dt, const Estimate& estimate, const FlightSettings& settings,
             Reference& reference) {
  double& yaw = reference.position[kYaw];
  double& rate = reference.velocity[kYaw];
  const double top =
      std::min(kMaxTurnRate, kStickShare * estimate.gain[kYaw] * top_speed(settings.dynamics.yaw, settings.limits));
  const double most = top * speed_share_at(std::abs(yaw - estimate.position_ahead[kYaw]) * kMaxLagM / kMaxLagRad);
  rate = std::clamp(std::clamp(rate_rad_s, -most, most), rate - kTurnAcceleration * dt, rate + kTurnAcceleration * dt);
  yaw += rate * dt;
}

void ProgressWatch::update(double dt, double left_m, double left_rad) {
  constexpr double kProgressM = 0.03;  // Three times the noise of a good pose.
  constexpr double kMetresPerRadian = 0.5;
  left_m += kMetresPerRadian * left_rad;
  without_progress_s_ += dt;
  if (left_m >= least_left_m_ - kProgressM) return;
  least_left_m_ = left_m;
  without_progress_s_ = 0.0;
}

bool ProgressWatch::is_stuck() const {
  constexpr double kTimeoutS = 8.0;  // The slowest speed, 2 cm/s, makes that progress five times over.
  return without_progress_s_ > kTimeoutS;
}

}  // namespace tellonav
