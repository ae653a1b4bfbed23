#include "flight/follower.h"

#include <algorithm>
#include <utility>

#include "geometry/angles.h"

namespace tellonav {
namespace {

using Eigen::Vector3d;

// These are guesses, which the flight benchmarks check on varied simulated drones.
constexpr double kMinTrailingM = 0.5;  // How far the drone may be behind the reference, besides its delay.
constexpr double kCreepM_S = 0.06;     // The fence or an obstacle slows it no further, so that it can get near them.
constexpr double kSharpestBendRad = radians(20.0);  // More is a corner, which says nothing about the leg before it.
constexpr double kStoppingS = 0.2;    // A stop is placed this much of its motion ahead, so that it need not fly back.
constexpr double kStopMarginM = 0.1;  // And this far inside the fence.
constexpr double kStillM_S = 0.08;    // Four times the drift of a hovering Tello.
constexpr double kYawToleranceRad = radians(5.0);
constexpr double kStillYawRate = radians(6.0);
constexpr double kMinLookAtDistanceM = 0.2;  // Nearer than this, the direction to the point is mostly noise.

constexpr double kNoLengthM = 1e-4;
constexpr int kMaxLegsInView = 64;  // This bounds the work of one tick.

}  // namespace

Follower::Follower(const Trajectory& trajectory, const FlightSettings& settings, const Estimate& estimate)
    : trajectory_(&trajectory),
      settings_(&settings),
      take_off_place_(estimate.position.head<3>()),
      destination_(take_off_place_),
      setpoint_(estimate.position_ahead.head<3>()),
      goal_yaw_rad_(estimate.position_ahead[kYaw]) {
  reference_.position[kYaw] = goal_yaw_rad_;
  smoother_.reset(setpoint_, reference_);
  restart(estimate);
}

void Follower::restart(const Estimate& estimate) {
  const Vector3d velocity = speed_m_s_ * leg_.direction + leftover_velocity_;
  listed_count_ = trajectory_->listed_count();
  first_step_ = std::clamp(trajectory_->first_step, 0, step_count() - 1);
  for (step_ = listed_ = 0; step_ < first_step_; ++step_) listed_ += static_cast<int>(waypoint_at(step_).listed);
  complete_ = false;
  held_s_.reset();
  began_in_motion_ = !velocity.isZero();
  if (trajectory_->waypoints.empty()) {
    const Vector3d stop = (estimate.position_ahead + kStoppingS * estimate.velocity_ahead).head<3>();
    end_.position = trajectory_->airspace().nearest_inside(stop, kStopMarginM);
    goal_yaw_rad_ = reference_.position[kYaw];
    begin_first_leg(stop);
    smoother_.reset(setpoint_ = stop, reference_);
  } else {
    const Vector3d home(take_off_place_.x(), take_off_place_.y(), trajectory_->waypoints.back().position.z());
    end_.position = trajectory_->airspace().nearest_inside(home, 0.0);
    begin_first_leg(setpoint_);
    if (began_in_motion_) blend_from(velocity, MotionLimits(estimate, *settings_, max_horizontal_m_s_));
    aim_yaw();
  }
  // Every lap after the first takes as long as the second.
  const int lap = static_cast<int>(trajectory_->waypoints.size());
  later_steps_s_ = 0.0;
  for (int step = 1; step < std::min(trajectory_->laps, 2) * lap; ++step)
    later_steps_s_ += min_time_of(step) * (step < lap ? 1 : trajectory_->laps - 1);
  for (int step = 1; step <= first_step_; ++step) later_steps_s_ -= min_time_of(step);
  // A client that repeats one target must not hide that the drone gets no nearer to it.
  if (std::exchange(destination_, waypoint_at(step_).position) != waypoint_at(step_).position) progress_ = {};
}

void Follower::begin_first_leg(const Vector3d& start) {
  start_ = start;
  leg_ = leg_to(step_, {});
  along_m_ = speed_m_s_ = stopped_s_ = 0.0;
  leftover_velocity_.setZero();
}

Vector3d Follower::leftover_braking_distance() const {
  return leftover_velocity_ * (leftover_velocity_.norm() / (2.0 * leftover_braking_m_s2_));
}

void Follower::blend_from(const Vector3d& velocity, const MotionLimits& limits) {
  const double along_m_s = velocity.dot(leg_.direction);
  const bool can_stop_on_leg = along_m_s * along_m_s <= 2.0 * limits.braking(leg_.direction) * leg_.length_m;
  speed_m_s_ = along_m_s > 0.0 && can_stop_on_leg ? along_m_s : 0.0;
  leftover_velocity_ = velocity - speed_m_s_ * leg_.direction;
  leftover_braking_m_s2_ = limits.braking(leftover_velocity_.normalized());
  start_ += leftover_braking_distance();
  leg_ = leg_to(step_, leg_);
}

int Follower::step_count() const {
  const int count = trajectory_->laps * static_cast<int>(trajectory_->waypoints.size());
  return count + static_cast<int>(trajectory_->return_to_start || count == 0);
}

std::optional<int> Follower::waypoint() const {
  if (listed_count_ == 0 || (complete_ && !trajectory_->lands)) return std::nullopt;
  return &waypoint_at(step_) == &end_ ? listed_count_ : listed_ % listed_count_;
}

std::optional<Axes> Follower::goal() const {
  if (trajectory_->yaw_rate_rad_s || waypoint()) return std::nullopt;
  const Vector3d& position = waypoint_at(step_count() - 1).position;
  return Axes(position.x(), position.y(), position.z(), goal_yaw_rad_);
}

const Waypoint& Follower::waypoint_at(int step) const {
  const int count = static_cast<int>(trajectory_->waypoints.size());
  return step < trajectory_->laps * count ? trajectory_->waypoints[step % count] : end_;
}

const Vector3d& Follower::start_of(int step) const {
  return step == first_step_ || step == 0 ? start_ : waypoint_at(step - 1).position;
}

Follower::Leg Follower::leg_to(int step, const Leg& before) const {
  const Vector3d leg = waypoint_at(step).position - start_of(step);
  const double length_m = leg.norm();
  return length_m > kNoLengthM ? Leg{leg / length_m, length_m} : Leg{before.direction, 0.0};
}

bool Follower::stops_at(int step) const { return waypoint_at(step).hold_s > 0.0 || step + 1 == step_count(); }

double Follower::min_time_of(int step) const {
  const Waypoint& end = waypoint_at(step);
  return (end.position - start_of(step)).norm() / std::max(end.speed_m_s.value_or(trajectory_->speed_m_s), 1e-3) +
         end.hold_s;
}

double Follower::min_time_left_s() const {
  const Waypoint& end = waypoint_at(step_);
  return std::max(later_steps_s_, 0.0) + std::max(end.hold_s - held_s_.value_or(0.0), 0.0) +
         (leg_.length_m - along_m_) / std::max(end.speed_m_s.value_or(trajectory_->speed_m_s), 1e-3);
}

double Follower::path_error_m(const Estimate& estimate) const {
  const Vector3d position = estimate.position.head<3>();
  double error_m = distance_to_leg(position, start_of(step_), waypoint_at(step_).position);
  double behind_m = along_m_;
  const double trailing_m = kMinTrailingM + estimate.delay_s.x() * speed_m_s_;
  for (int step = step_ - 1; step >= std::max(first_step_, step_ - kMaxLegsInView) && behind_m < trailing_m; --step) {
    error_m = std::min(error_m, distance_to_leg(position, start_of(step), waypoint_at(step).position));
    behind_m += (waypoint_at(step).position - start_of(step)).norm();
  }
  // The drone may still be on the trajectory before this one, whose legs are gone.
  if (began_in_motion_ && behind_m < trailing_m)
    error_m = std::min(error_m, (estimate.position_ahead - reference_.position).head<3>().norm());
  return error_m;
}

void Follower::begin_next_leg() {
  listed_ += static_cast<int>(waypoint_at(step_).listed);
  leg_ = leg_to(++step_, leg_);
  destination_ = waypoint_at(step_).position;
  later_steps_s_ -= min_time_of(step_);
  along_m_ = stopped_s_ = 0.0;
  held_s_.reset();
  progress_ = {};
}

void Follower::brake(const Estimate& estimate) {
  if (along_m_ < leg_.length_m)
    along_m_ =
        std::clamp((estimate.position_ahead.head<3>() - start_of(step_)).dot(leg_.direction), 0.0, leg_.length_m);
  speed_m_s_ = 0.0;
  leftover_velocity_.setZero();
  smoother_.reset(setpoint_ = point_on_leg(), reference_);
}

void Follower::rejoin(const Estimate& estimate, double blind_s) {
  reference_ = {};
  reference_.position[kYaw] = estimate.position_ahead[kYaw];
  progress_.wait(blind_s);
  // The first leg starts wherever the drone is.
  if (step_ == first_step_) begin_first_leg(estimate.position_ahead.head<3>());
  // It may have coasted past the next points of a curve.
  for (brake(estimate); along_m_ == leg_.length_m && !waypoint_at(step_).listed && !stops_at(step_); brake(estimate))
    begin_next_leg();
}

std::pair<double, double> Follower::look_ahead(const MotionLimits& limits, double dt) const {
  const double braking = limits.braking(leg_.direction);
  double max_m_s = speed_m_s_ + 1.0 * dt;
  double curvature = 0.0;
  double left_m = std::max(0.0, leg_.length_m - along_m_ - 0.5 * speed_m_s_ * dt);
  const bool must_turn =
      waypoint_at(step_).listed && std::abs(goal_yaw_rad_ - reference_.position[kYaw]) > 2.0 * kYawToleranceRad;
  Leg leg = leg_;
  for (int step = step_; step == step_ || braking_speed(left_m, 0.0, braking, dt) < max_m_s; ++step) {
    if (stops_at(step) || must_turn || step - step_ == kMaxLegsInView)
      return {std::min(max_m_s, braking_speed(left_m, 0.0, braking, dt)), curvature};
    const Leg next = leg_to(step + 1, leg);
    const double turn_rad = (next.direction - leg.direction).norm();
    const double mean_m = std::max(0.5 * (leg.length_m + next.length_m), 0.01);
    if (step == step_ && turn_rad < kSharpestBendRad) curvature = turn_rad / mean_m;
    const double exit_m_s = std::min({limits.speed_through(turn_rad, mean_m), limits.top_speed(next.direction),
                                      waypoint_at(step + 1).speed_m_s.value_or(trajectory_->speed_m_s)});
    max_m_s = std::min(max_m_s, braking_speed(left_m, exit_m_s, braking, dt));
    left_m += next.length_m;
    leg = {next.direction, next.length_m > 0.0 ? next.length_m : leg.length_m};
  }
  return {max_m_s, curvature};
}

void Follower::aim_yaw() {
  const Waypoint& target = waypoint_at(step_);
  std::optional<double> yaw_rad = target.yaw_rad;
  if (target.look_at) {
    const Eigen::Vector2d line = target.look_at->head<2>() - setpoint_.head<2>();
    if (line.norm() > kMinLookAtDistanceM) yaw_rad = std::atan2(line.y(), line.x());
  }
  if (!yaw_rad) return;
  const double from_rad = reference_.position[kYaw];
  goal_yaw_rad_ = trajectory_->yaw_is_unwrapped ? *yaw_rad : from_rad + wrap_angle(*yaw_rad - from_rad);
}

double Follower::turn(double dt, const Estimate& estimate, bool hold) {
  constexpr double kApproachRate = 3.0;  // In 1/s, over the last degrees of a turn.
  aim_yaw();
  const double rate_rad_s =
      trajectory_->yaw_rate_rad_s.value_or(kApproachRate * (goal_yaw_rad_ - reference_.position[kYaw]));
  turn_at(hold ? 0.0 : rate_rad_s, dt, estimate, *settings_, reference_);
  if (trajectory_->yaw_rate_rad_s) goal_yaw_rad_ = reference_.position[kYaw];
  return std::abs(goal_yaw_rad_ - estimate.position_ahead[kYaw]);
}

void Follower::move(double dt, const Estimate& estimate, bool hold, const MotionLimits& limits, double turn_left_rad) {
  const Waypoint& target = waypoint_at(step_);
  const double error_m = (reference_.position - estimate.position_ahead).head<3>().norm();
  // On a curve there is no waypoint at which to wait for the turn, so it slows down instead.
  const double share_for_turn =
      target.look_at && !target.listed ? std::clamp(3.0 - turn_left_rad / radians(10.0), 0.0, 1.0) : 1.0;
  const double top_m_s = std::min(target.speed_m_s.value_or(trajectory_->speed_m_s), limits.top_speed(leg_.direction));
  const double room_m = trajectory_->airspace().room_along(
      reference_.position.head<3>(), {leg_.direction.x(), leg_.direction.y(), 0.0}, limits.coasting_m(top_m_s) + 0.01);
  const double cruise = std::min(top_m_s, std::max(kCreepM_S, limits.speed_within(room_m)));
  const double wanted = hold ? 0.0 : cruise * speed_share_at(error_m) * share_for_turn;
  const auto [max_m_s, curvature] = look_ahead(limits, dt);
  const double speed =
      std::min(max_m_s, std::clamp(wanted, speed_m_s_ - limits.braking(leg_.direction) * dt,
                                   speed_m_s_ + limits.acceleration(leg_.direction, speed_m_s_, curvature) * dt));
  along_m_ += 0.5 * (speed_m_s_ + speed) * dt;
  speed_m_s_ = speed;

  const bool keeps_up = error_m <= trajectory_->tolerance_m && turn_left_rad <= 2.0 * kYawToleranceRad;
  for (int passed = 0; along_m_ > leg_.length_m - kNoLengthM; ++passed) {
    const double beyond_m = std::max(0.0, along_m_ - leg_.length_m);
    along_m_ = leg_.length_m;
    if (stops_at(step_) || passed == kMaxLegsInView ||
        (waypoint_at(step_).listed && (!keeps_up || (hold && speed == 0.0)))) {
      speed_m_s_ = 0.0;
      stopped_s_ += dt;
      break;
    }
    begin_next_leg();
    along_m_ = beyond_m;
    if (leg_.length_m == 0.0) break;  // It may have a heading of its own to turn to.
  }
  along_m_ = std::min(along_m_, leg_.length_m);

  setpoint_ = point_on_leg();
  if (const double leftover_m_s = leftover_velocity_.norm(); leftover_m_s > 0.0) {
    leftover_velocity_ *= std::max(0.0, 1.0 - leftover_braking_m_s2_ * dt / leftover_m_s);
    setpoint_ -= leftover_braking_distance();
    stopped_s_ = 0.0;
  }
  smoother_.advance(dt, setpoint_, reference_);
}

bool Follower::is_at_rest_on_waypoint(const Estimate& estimate, double turn_left_rad) const {
  // Until one delay has passed, a drone that is still may not yet have begun a short move.
  if (!stops_at(step_) || stopped_s_ <= estimate.delay_s.x()) return false;
  return (estimate.position.head<3>() - waypoint_at(step_).position).norm() <= trajectory_->tolerance_m &&
         estimate.velocity.head<3>().norm() < kStillM_S &&
         std::max(turn_left_rad, std::abs(goal_yaw_rad_ - estimate.position[kYaw])) <= kYawToleranceRad &&
         std::abs(estimate.velocity[kYaw]) < kStillYawRate;
}

void Follower::advance(double dt, const Estimate& estimate, bool hold, double max_horizontal_m_s) {
  max_horizontal_m_s_ = max_horizontal_m_s;
  const int step = step_;
  const bool lingers = std::exchange(lingers_, false);
  const double turn_left_rad = turn(dt, estimate, hold);
  move(dt, estimate, hold, MotionLimits(estimate, *settings_, max_horizontal_m_s), turn_left_rad);
  if (hold || complete_ || step_ != step || trajectory_->yaw_rate_rad_s) {
    progress_ = {};
    return;
  }

  const Waypoint& target = waypoint_at(step_);
  if (held_s_) {
    *held_s_ += dt;
  } else if (is_at_rest_on_waypoint(estimate, turn_left_rad)) {
    held_s_ = 0.0;
  }
  if (!held_s_) return progress_.update(dt, (estimate.position.head<3>() - target.position).norm(), turn_left_rad);
  progress_ = {};
  if (*held_s_ < target.hold_s || lingers) return;
  complete_ = step_ + 1 == step_count();
  if (!complete_) begin_next_leg();
}

}  // namespace tellonav
