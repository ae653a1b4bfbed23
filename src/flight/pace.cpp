#include "flight/pace.h"

#include <algorithm>

#include "geometry/angles.h"

namespace tellonav {
namespace {

constexpr double kMostAcceleration = 0.7;
constexpr double kLeastAcceleration = 0.05;
constexpr double kStickShare = 0.92;  // Of the sticks' range; the rest is left for corrections.
constexpr double kBrakingShare = 0.7;
constexpr double kKickS = 0.2;      // A corner may ask for the change of velocity that the sticks give in this time.
constexpr double kReactionS = 0.4;  // From a fault until the sticks are centred.

// The reference slows when the drone is this far from it, and stops at twice that.
constexpr double kLeashM = 0.1;
constexpr double kLeashRad = radians(15.0);
constexpr double kMostTurnRate = radians(30.0);
constexpr double kTurnAcceleration = radians(60.0);

double level_share(const Eigen::Vector3d& direction) { return std::max(direction.head<2>().norm(), 1e-3); }
double steep_share(const Eigen::Vector3d& direction) { return std::max(std::abs(direction.z()), 1e-3); }

}  // namespace

Pace::Pace(const Estimate& estimate, const FlightSettings& settings, double most_level_m_s)
    : level_m_s_(kStickShare * estimate.gain.x() *
                 std::min(tellonav::top_speed(settings.dynamics.horizontal, settings.limits), most_level_m_s)),
      steep_m_s_(kStickShare * estimate.gain.z() * tellonav::top_speed(settings.dynamics.vertical, settings.limits)),
      level_lag_s_(estimate.lag_s.x()),
      steep_lag_s_(estimate.lag_s.z()) {}

double Pace::top_speed(const Eigen::Vector3d& direction) const {
  return std::min(level_m_s_ / level_share(direction), steep_m_s_ / steep_share(direction));
}

double Pace::acceleration(const Eigen::Vector3d& direction, double speed_m_s, double curvature) const {
  const double across = level_lag_s_ * speed_m_s * speed_m_s * curvature;
  const double along = std::sqrt(std::max(0.0, level_m_s_ * level_m_s_ - across * across));
  return std::clamp(std::min((along / level_share(direction) - speed_m_s) / level_lag_s_,
                             (steep_m_s_ / steep_share(direction) - speed_m_s) / steep_lag_s_),
                    kLeastAcceleration, kMostAcceleration);
}

double Pace::braking(const Eigen::Vector3d& direction) const {
  return std::clamp(kBrakingShare * std::min(level_m_s_ / level_share(direction) / level_lag_s_,
                                             steep_m_s_ / steep_share(direction) / steep_lag_s_),
                    2.0 * kLeastAcceleration, kMostAcceleration);
}

double Pace::speed_through(double turn_rad, double leg_m) const {
  turn_rad = std::max(turn_rad, 1e-4);
  // On a bend, v^2 + (lag v^2 curvature)^2 is at most the square of the top speed.
  const double bend = 2.0 * level_lag_s_ * level_m_s_ * turn_rad / leg_m;
  const double on_the_bend = level_m_s_ * std::sqrt(2.0 / (1.0 + std::sqrt(1.0 + bend * bend)));
  return std::min(on_the_bend, std::clamp(kKickS * level_m_s_ / level_lag_s_, 0.07, 0.15) / turn_rad);
}

double Pace::speed_within(double room_m) const { return std::max(room_m, 0.0) / (kReactionS + level_lag_s_); }

double braking_speed(double left_m, double exit_m_s, double braking, double dt) {
  const double half_step = 0.5 * braking * dt;
  return std::max(exit_m_s,
                  std::sqrt(half_step * half_step + exit_m_s * exit_m_s + 2.0 * braking * left_m) - half_step);
}

double slack_at(double error_m) { return std::clamp(2.0 - error_m / kLeashM, 0.0, 1.0); }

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
      std::min(kMostTurnRate, kStickShare * estimate.gain[kYaw] * top_speed(settings.dynamics.yaw, settings.limits));
  const double most = top * slack_at(std::abs(yaw - estimate.position_ahead[kYaw]) * kLeashM / kLeashRad);
  rate = std::clamp(std::clamp(rate_rad_s, -most, most), rate - kTurnAcceleration * dt, rate + kTurnAcceleration * dt);
  yaw += rate * dt;
}

double turn_to(double yaw_rad, double dt, const Estimate& estimate, const FlightSettings& settings,
               Reference& reference) {
  turn_at(3.0 * wrap_angle(yaw_rad - reference.position[kYaw]), dt, estimate, settings, reference);
  return std::abs(wrap_angle(yaw_rad - estimate.position_ahead[kYaw]));
}

void ProgressWatch::update(double dt, double left_m, double left_rad) {
  constexpr double kProgressM = 0.03;
  constexpr double kMetresPerRadian = 0.5;
  left_m += kMetresPerRadian * left_rad;
  without_progress_s_ += dt;
  if (left_m >= least_left_m_ - kProgressM) return;
  least_left_m_ = left_m;
  without_progress_s_ = 0.0;
}

bool ProgressWatch::is_stuck() const {
  constexpr double kTimeoutS = 8.0;
  return without_progress_s_ > kTimeoutS;
}

}  // namespace tellonav
