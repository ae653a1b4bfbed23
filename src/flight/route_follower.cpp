#include "flight/route_follower.h"

#include <algorithm>
#include <limits>

#include "geometry/angles.h"

namespace tellonav {
namespace {

using Eigen::Vector3d;

constexpr double kLeastTrailingM = 0.5;
constexpr double kCreepM_S = 0.06;
constexpr double kNoLengthM = 1e-4;
constexpr double kSharpestBendRad = radians(20.0);  // More is a corner, which says nothing of the leg before it.
constexpr int kMostLegsInView = 64;

}  // namespace

RouteFollower::RouteFollower(const Route& route, const FlightSettings& settings, const Estimate& estimate)
    : route_(&route),
      settings_(&settings),
      start_(estimate.position_ahead.head<3>()),
      home_{estimate.position.head<3>().cwiseMax(route.fence.min())},
      listed_count_(route.listed_count()),
      leg_(leg_to(0, {Vector3d::Zero(), 0.0})),
      goal_yaw_rad_(estimate.position_ahead[kYaw]) {
  home_.position.z() = route.waypoints.back().position.z();
  rejoin(estimate);
}

int RouteFollower::step_count() const {
  return route_->laps * static_cast<int>(route_->waypoints.size()) + static_cast<int>(route_->return_to_start);
}

int RouteFollower::waypoint() const { return &waypoint_at(step_) == &home_ ? listed_count_ : listed_ % listed_count_; }

const Waypoint& RouteFollower::waypoint_at(int step) const {
  const int count = static_cast<int>(route_->waypoints.size());
  return step < route_->laps * count ? route_->waypoints[step % count] : home_;
}

const Vector3d& RouteFollower::start_of(int step) const { return step == 0 ? start_ : waypoint_at(step - 1).position; }

RouteFollower::Leg RouteFollower::leg_to(int step, const Leg& before) const {
  const Vector3d leg = waypoint_at(step).position - start_of(step);
  const double length_m = leg.norm();
  return length_m > kNoLengthM ? Leg{leg / length_m, length_m} : Leg{before.direction, 0.0};
}

bool RouteFollower::stops_at(int step) const { return waypoint_at(step).hold_s > 0.0 || step + 1 == step_count(); }

double RouteFollower::path_error_m(const Estimate& estimate) const {
  const Vector3d position = estimate.position.head<3>();
  double least_m = distance_to_leg(position, start_of(step_), waypoint_at(step_).position);
  double behind_m = along_m_;
  const double trailing_m = kLeastTrailingM + estimate.delay_s.x() * speed_m_s_;
  for (int step = step_ - 1; step >= std::max(0, step_ - kMostLegsInView) && behind_m < trailing_m; --step) {
    least_m = std::min(least_m, distance_to_leg(position, start_of(step), waypoint_at(step).position));
    behind_m += (waypoint_at(step).position - start_of(step)).norm();
  }
  return least_m;
}

void RouteFollower::begin_next_leg() {
  listed_ += static_cast<int>(waypoint_at(step_).listed);
  leg_ = leg_to(++step_, leg_);
  along_m_ = 0.0;
  held_s_.reset();
  progress_ = {};
}

void RouteFollower::brake(const Estimate& estimate) {
  if (along_m_ < leg_.length_m)
    along_m_ =
        std::clamp((estimate.position_ahead.head<3>() - start_of(step_)).dot(leg_.direction), 0.0, leg_.length_m);
  speed_m_s_ = 0.0;
  smoother_.reset(place(), reference_);
}

void RouteFollower::rejoin(const Estimate& estimate) {
  reference_ = {};
  reference_.position[kYaw] = estimate.position_ahead[kYaw];
  progress_ = {};
  // It may have coasted past a curve's next points.
  for (brake(estimate); along_m_ == leg_.length_m && !waypoint_at(step_).listed && !stops_at(step_); brake(estimate))
    begin_next_leg();
}

double RouteFollower::distance_to_fence() const {
  double distance = std::numeric_limits<double>::infinity();
  for (int axis = 0; axis < 2; ++axis) {
    if (std::abs(leg_.direction[axis]) < 1e-6) continue;
    const double wall = leg_.direction[axis] > 0.0 ? route_->fence.max()[axis] : route_->fence.min()[axis];
    distance = std::min(distance, (wall - reference_.position[axis]) / leg_.direction[axis]);
  }
  return distance;
}

std::pair<double, double> RouteFollower::look_ahead(const Pace& pace, double dt) const {
  const double braking = pace.braking(leg_.direction);
  double most_m_s = speed_m_s_ + 1.0 * dt;
  double curvature = 0.0;
  double left_m = std::max(0.0, leg_.length_m - along_m_ - 0.5 * speed_m_s_ * dt);
  const bool must_turn = waypoint_at(step_).listed &&
                         std::abs(wrap_angle(goal_yaw_rad_ - reference_.position[kYaw])) > 2.0 * kYawToleranceRad;
  Leg leg = leg_;
  for (int step = step_; step == step_ || braking_speed(left_m, 0.0, braking, dt) < most_m_s; ++step) {
    if (stops_at(step) || must_turn || step - step_ == kMostLegsInView)
      return {std::min(most_m_s, braking_speed(left_m, 0.0, braking, dt)), curvature};
    const Leg next = leg_to(step + 1, leg);
    const double turn_rad = (next.direction - leg.direction).norm();
    const double mean_m = std::max(0.5 * (leg.length_m + next.length_m), 0.01);
    if (step == step_ && turn_rad < kSharpestBendRad) curvature = turn_rad / mean_m;
    const double exit_m_s = std::min({pace.speed_through(turn_rad, mean_m), pace.top_speed(next.direction),
                                      waypoint_at(step + 1).speed_m_s.value_or(route_->speed_m_s)});
    most_m_s = std::min(most_m_s, braking_speed(left_m, exit_m_s, braking, dt));
    left_m += next.length_m;
    leg = {next.direction, next.length_m > 0.0 ? next.length_m : leg.length_m};
  }
  return {most_m_s, curvature};
}

void RouteFollower::move(double dt, const Estimate& estimate, bool hold, const Pace& pace, double turn_left_rad) {
  const Waypoint& target = waypoint_at(step_);
  const double error_m = (reference_.position - estimate.position_ahead).head<3>().norm();
  // On a curve there is no waypoint at which to wait for the nose.
  const double nose_slack =
      target.look_at && !target.listed ? std::clamp(3.0 - turn_left_rad / radians(10.0), 0.0, 1.0) : 1.0;
  const double cruise = std::min({target.speed_m_s.value_or(route_->speed_m_s), pace.top_speed(leg_.direction),
                                  std::max(kCreepM_S, pace.speed_within(distance_to_fence()))});
  const double wanted = hold ? 0.0 : cruise * slack_at(error_m) * nose_slack;
  const auto [most_m_s, curvature] = look_ahead(pace, dt);
  const double speed =
      std::min(most_m_s, std::clamp(wanted, speed_m_s_ - pace.braking(leg_.direction) * dt,
                                    speed_m_s_ + pace.acceleration(leg_.direction, speed_m_s_, curvature) * dt));
  along_m_ += 0.5 * (speed_m_s_ + speed) * dt;
  speed_m_s_ = speed;

  const bool keeps_up = error_m <= route_->tolerance_m && turn_left_rad <= 2.0 * kYawToleranceRad;
  for (int passed = 0; along_m_ > leg_.length_m - kNoLengthM; ++passed) {
    const double beyond_m = std::max(0.0, along_m_ - leg_.length_m);
    along_m_ = leg_.length_m;
    if (stops_at(step_) || passed == kMostLegsInView ||
        (waypoint_at(step_).listed && (!keeps_up || (hold && speed == 0.0)))) {
      speed_m_s_ = 0.0;
      break;
    }
    begin_next_leg();
    along_m_ = beyond_m;
    if (leg_.length_m == 0.0) break;  // It may have a heading of its own to turn to.
  }
  along_m_ = std::min(along_m_, leg_.length_m);
  smoother_.advance(dt, place(), reference_);
}

void RouteFollower::advance(double dt, const Estimate& estimate, bool hold, double most_level_m_s) {
  const Waypoint& before = waypoint_at(step_);
  if (before.yaw_rad) goal_yaw_rad_ = *before.yaw_rad;
  if (before.look_at) {
    const Eigen::Vector2d line = before.look_at->head<2>() - place().head<2>();
    if (line.norm() > 0.2) goal_yaw_rad_ = std::atan2(line.y(), line.x());
  }
  const double turn_left_rad =
      turn_to(hold ? reference_.position[kYaw] : goal_yaw_rad_, dt, estimate, *settings_, reference_);
  move(dt, estimate, hold, Pace(estimate, *settings_, most_level_m_s), turn_left_rad);
  const Waypoint& target = waypoint_at(step_);
  if (hold || complete_ || &target != &before) {
    progress_ = {};
    return;
  }

  const double distance_m = (estimate.position.head<3>() - target.position).norm();
  if (held_s_) {
    *held_s_ += dt;
    progress_ = {};
  } else if (stops_at(step_) && along_m_ == leg_.length_m && distance_m <= route_->tolerance_m &&
             turn_left_rad <= kYawToleranceRad && estimate.velocity.head<3>().norm() < kStillM_S) {
    held_s_ = 0.0;
  }
  progress_.update(dt, distance_m, turn_left_rad);
  if (!held_s_ || *held_s_ < target.hold_s) return;
  complete_ = step_ + 1 == step_count();
  if (!complete_) begin_next_leg();
}

}  // namespace tellonav
