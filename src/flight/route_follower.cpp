#include "flight/route_follower.h"

#include <algorithm>
#include <limits>

#include "geometry/angles.h"

namespace tellonav {
namespace {

using Eigen::Vector3d;

constexpr double kMostAcceleration = 0.5;
constexpr double kLeastAcceleration = 0.1;
constexpr double kStickShare = 0.8;      // Of the sticks' range; the rest is left for corrections.
constexpr double kCornerKickM_S = 0.06;  // The sudden change of velocity that a corner may ask for.
constexpr double kMostTrailingM = 0.5;
constexpr double kCreepM_S = 0.06;
constexpr double kReactionS = 0.4;  // From a fault until the sticks are centred.

// The reference slows when the drone is this far from it, and stops at twice that.
constexpr double kLeashM = 0.12;
constexpr double kLeashRad = radians(15.0);
constexpr double kMostTurnRate = radians(30.0);
constexpr double kTurnAcceleration = radians(60.0);
constexpr double kYawToleranceRad = radians(5.0);
constexpr double kLandingSpeedM_S = 0.08;

constexpr double kProgressM = 0.03;
constexpr double kProgressTimeoutS = 8.0;
constexpr double kMetresPerRadian = 0.5;

double slack(double error, double leash) { return std::clamp(2.0 - error / leash, 0.0, 1.0); }

}  // namespace

RouteFollower::RouteFollower(const Route& route, const FlightSettings& settings, const Estimate& estimate)
    : route_(&route), settings_(&settings), goal_yaw_rad_(estimate.position_ahead[kYaw]) {
  home_.position = estimate.position.head<3>().cwiseMax(route.fence.min());
  home_.position.z() = route.waypoints.back().position.z();
  begin_leg(estimate.position_ahead.head<3>());
  rejoin(estimate);
}

int RouteFollower::step_count() const {
  return route_->laps * static_cast<int>(route_->waypoints.size()) + static_cast<int>(route_->return_to_start);
}

int RouteFollower::waypoint() const {
  const int count = static_cast<int>(route_->waypoints.size());
  return step_ < route_->laps * count ? step_ % count : count;
}

const Waypoint& RouteFollower::waypoint_at(int step) const {
  const int count = static_cast<int>(route_->waypoints.size());
  return step < route_->laps * count ? route_->waypoints[step % count] : home_;
}

bool RouteFollower::is_stuck() const { return without_progress_s_ > kProgressTimeoutS; }

double RouteFollower::nearest_on_leg(const Vector3d& position) const {
  return std::clamp((position - from_).dot(direction_), 0.0, length_m_);
}

double RouteFollower::distance_from_leg(const Vector3d& position) const {
  double least_m = distance_to_leg(position, from_, from_ + length_m_ * direction_);
  double behind_m = along_m_;
  for (std::size_t i = corners_.size() - 1; i > 0 && behind_m < kMostTrailingM; --i) {
    least_m = std::min(least_m, distance_to_leg(position, corners_[i - 1], corners_[i]));
    behind_m += (corners_[i] - corners_[i - 1]).norm();
  }
  return least_m;
}

void RouteFollower::begin_leg(const Vector3d& from) {
  const Vector3d leg = waypoint_at(step_).position - from;
  corners_.push(from_ = from);
  length_m_ = leg.norm();
  direction_ = length_m_ > 1e-9 ? Vector3d(leg / length_m_) : Vector3d::Zero();
  along_m_ = 0.0;
  held_s_.reset();
  least_left_m_ = std::numeric_limits<double>::infinity();
}

void RouteFollower::brake(const Estimate& estimate) {
  if (along_m_ < length_m_) along_m_ = nearest_on_leg(estimate.position_ahead.head<3>());
  speed_m_s_ = 0.0;
}

void RouteFollower::rejoin(const Estimate& estimate) {
  brake(estimate);
  reference_ = {};
  reference_.position << from_ + along_m_ * direction_, estimate.position_ahead[kYaw];
  least_left_m_ = std::numeric_limits<double>::infinity();
}

// A waypoint on a gentle bend is passed without stopping, at a speed from which the next one could still be stopped at.
double RouteFollower::exit_speed(double acceleration) const {
  const Waypoint& here = waypoint_at(step_);
  const bool turning = std::abs(wrap_angle(goal_yaw_rad_ - reference_.position[kYaw])) > kYawToleranceRad;
  if (here.hold_s > 0.0 || step_ + 1 == step_count() || turning) return 0.0;
  const Waypoint& next = waypoint_at(step_ + 1);
  const Vector3d leg = next.position - here.position;
  return std::min({kCornerKickM_S / std::max((leg.normalized() - direction_).norm(), 1e-3),
                   std::sqrt(2.0 * acceleration * leg.norm()), next.speed_m_s.value_or(route_->speed_m_s)});
}

double RouteFollower::distance_to_fence() const {
  double distance = std::numeric_limits<double>::infinity();
  for (int axis = 0; axis < 2; ++axis) {
    if (std::abs(direction_[axis]) < 1e-6) continue;
    const double wall = direction_[axis] > 0.0 ? route_->fence.max()[axis] : route_->fence.min()[axis];
    distance = std::min(distance, (wall - reference_.position[axis]) / direction_[axis]);
  }
  return distance;
}

void RouteFollower::move(double dt, const Estimate& estimate, bool hold, double most_level_m_s) {
  // What the sticks can do along this leg, on this drone.
  const double level = std::max(direction_.head<2>().norm(), 1e-3);
  const double steep = std::max(std::abs(direction_.z()), 1e-3);
  const Limits& limits = settings_->limits;
  const double most_demand_m_s = std::min(top_speed(settings_->dynamics.horizontal, limits), most_level_m_s);
  const double level_top = kStickShare * estimate.gain.x() * most_demand_m_s / level;
  const double steep_top = kStickShare * estimate.gain.z() * top_speed(settings_->dynamics.vertical, limits) / steep;
  const double cruise = std::min({waypoint_at(step_).speed_m_s.value_or(route_->speed_m_s), level_top, steep_top});
  const double acceleration =
      std::clamp(std::min(0.5 * level_top / estimate.lag_s.x(), 0.5 * steep_top / estimate.lag_s.z()),
                 kLeastAcceleration, kMostAcceleration);

  // If the sticks were centred, it must coast to rest inside the fence.
  const double coast_s = kReactionS + estimate.lag_s.x();
  const double error_m = (reference_.position - estimate.position_ahead).head<3>().norm();
  const double wanted =
      hold ? 0.0 : std::min(cruise, std::max(kCreepM_S, distance_to_fence() / coast_s)) * slack(error_m, kLeashM);
  const double exit = exit_speed(acceleration);
  const double left_m = std::max(0.0, length_m_ - along_m_ - 0.5 * speed_m_s_ * dt);
  const double braking = std::sqrt(std::pow(0.5 * acceleration * dt, 2) + exit * exit + 2.0 * acceleration * left_m) -
                         0.5 * acceleration * dt;
  const double speed =
      std::min(braking, std::clamp(wanted, speed_m_s_ - acceleration * dt, speed_m_s_ + acceleration * dt));

  along_m_ += 0.5 * (speed_m_s_ + speed) * dt;
  if (along_m_ > length_m_ - 1e-3) along_m_ = length_m_;
  reference_.position.head<3>() = from_ + along_m_ * direction_;
  reference_.velocity.head<3>() = speed * direction_;
  reference_.acceleration.head<3>() = std::max((speed - speed_m_s_) / dt, -kMostAcceleration) * direction_;
  speed_m_s_ = speed;
}

double RouteFollower::turn(double dt, const Estimate& estimate, bool hold) {
  const Waypoint& target = waypoint_at(step_);
  if (target.yaw_rad) goal_yaw_rad_ = *target.yaw_rad;
  if (target.look_at) {
    const Eigen::Vector2d line = target.look_at->head<2>() - reference_.position.head<2>();
    if (line.norm() > 0.2) goal_yaw_rad_ = std::atan2(line.y(), line.x());
  }
  double& yaw = reference_.position[kYaw];
  double& rate = reference_.velocity[kYaw];
  const double left = wrap_angle(goal_yaw_rad_ - yaw);
  const double top =
      std::min(kMostTurnRate, 0.9 * estimate.gain[kYaw] * top_speed(settings_->dynamics.yaw, settings_->limits));
  const double most = hold ? 0.0 : top * slack(std::abs(yaw - estimate.position_ahead[kYaw]), kLeashRad);
  rate = std::clamp(std::clamp(3.0 * left, -most, most), rate - kTurnAcceleration * dt, rate + kTurnAcceleration * dt);
  yaw += rate * dt;
  return std::abs(wrap_angle(goal_yaw_rad_ - estimate.position_ahead[kYaw]));
}

const Reference& RouteFollower::advance(double dt, const Estimate& estimate, bool hold, double most_level_m_s) {
  const double turn_left_rad = turn(dt, estimate, hold);
  move(dt, estimate, hold, most_level_m_s);
  if (hold || complete_) {
    least_left_m_ = std::numeric_limits<double>::infinity();
    return reference_;
  }

  const Waypoint& target = waypoint_at(step_);
  const bool last = step_ + 1 == step_count();
  const bool stops = target.hold_s > 0.0 || last;
  const double distance_m = ((stops ? estimate.position : estimate.position_ahead).head<3>() - target.position).norm();
  const bool there = along_m_ == length_m_ && distance_m <= route_->tolerance_m &&
                     turn_left_rad <= (stops ? 1.0 : 2.0) * kYawToleranceRad;
  const bool still = estimate.velocity.head<3>().norm() < kLandingSpeedM_S;
  if (held_s_) {
    *held_s_ += dt;
  } else if (there && (still || !stops)) {
    held_s_ = 0.0;
  }

  const double left_m = distance_m + kMetresPerRadian * turn_left_rad;
  without_progress_s_ += dt;
  if (held_s_ || left_m < least_left_m_ - kProgressM) {
    least_left_m_ = left_m;
    without_progress_s_ = 0.0;
  }

  if (held_s_ && *held_s_ >= target.hold_s) {
    complete_ = last;
    if (!last) {
      ++step_;
      begin_leg(target.position);
    }
  }
  return reference_;
}

}  // namespace tellonav
