#include "flight/live_follower.h"

#include "geometry/angles.h"

namespace tellonav {
namespace {

constexpr double kVelocityLifeS = 0.5;
constexpr double kStoppingS = 0.2;     // A stop is made this much of its motion further on, which spares the way back.
constexpr double kFenceMarginM = 0.2;  // A velocity goes no nearer.
constexpr double kFloorMarginM = 0.35;
constexpr double kApproachRate = 5.0;  // In 1/s, over the last centimetres.
constexpr double kSlowestM_S = 0.06;

Eigen::Vector3d level_to_world(const Eigen::Vector3d& v, double yaw_rad) {
  return Eigen::AngleAxisd(yaw_rad, Eigen::Vector3d::UnitZ()) * v;
}

}  // namespace

LiveFollower::LiveFollower(const Route& route, const FlightSettings& settings, const Estimate& estimate)
    : route_(&route), settings_(&settings) {
  reference_.position[kYaw] = estimate.position_ahead[kYaw];
  stop(estimate);
}

Eigen::Vector3d LiveFollower::inside_fence(const Eigen::Vector3d& position) const {
  const Eigen::Vector3d margin = (0.25 * route_->fence.sizes()).cwiseMin(0.5 * kFenceMarginM);
  return position.cwiseMax(route_->fence.min() + margin).cwiseMin(route_->fence.max() - margin);
}

bool LiveFollower::obey(const Order& order, const Estimate& estimate) {
  if (order.kind == Order::Kind::velocity) {
    velocity_order_ = order;
    order_age_s_ = 0.0;
    arrived_ = false;
    return true;
  }
  // A step from a goal that was reached starts at that goal, so that a row of steps gathers no error.
  const Axes from = arrived_ ? goal_ : estimate.position;
  Axes goal;
  if (order.in_body_frame) {
    goal << from.head<3>() + level_to_world(order.value, from[kYaw]), from[kYaw] + order.yaw_rad.value_or(0.0);
  } else {
    goal << order.value, order.yaw_rad.value_or(velocity_order_ ? reference_.position[kYaw] : goal_[kYaw]);
  }
  if (!route_->encloses(goal.head<3>())) return false;
  if (goal != goal_) progress_ = {};
  goal_ = goal;
  speed_m_s_ = order.speed_m_s.value_or(route_->speed_m_s);
  velocity_order_.reset();
  arrived_ = false;
  return true;
}

void LiveFollower::brake(const Estimate& estimate) {
  velocity_.setZero();
  smoother_.reset(place_ = estimate.position_ahead.head<3>(), reference_);
}

void LiveFollower::stop(const Estimate& estimate) {
  brake(estimate);
  smoother_.reset(place_ += kStoppingS * estimate.velocity_ahead.head<3>(), reference_);
  goal_ << inside_fence(place_), reference_.position[kYaw];
  speed_m_s_ = route_->speed_m_s;
  velocity_order_.reset();
  arrived_ = false;
  progress_ = {};
}

void LiveFollower::rejoin(const Estimate& estimate) {
  reference_ = {};
  reference_.position[kYaw] = estimate.position_ahead[kYaw];
  progress_ = {};
  velocity_order_ ? stop(estimate) : brake(estimate);
}

double LiveFollower::path_error_m(const Estimate& estimate) const {
  return (estimate.position_ahead - reference_.position).head<3>().norm();
}

Eigen::Vector3d LiveFollower::wanted_velocity(double dt, const Estimate& estimate, const Pace& pace) const {
  const Eigen::Vector3d way = goal_.head<3>() - place_;
  Eigen::Vector3d wanted =
      way.normalized() * std::min({speed_m_s_, kApproachRate * way.norm(),
                                   braking_speed(way.norm(), 0.0, 0.8 * pace.braking(way.normalized()), dt)});
  if (velocity_order_) {
    wanted =
        level_to_world(velocity_order_->value, velocity_order_->in_body_frame ? estimate.yaw_when_sticks_act_rad : 0.0);
  }
  // A velocity slides along the fence. The way to a place stays straight, and only slows.
  double share = 1.0;
  for (int axis = 0; axis < 3; ++axis) {
    const bool rises = wanted[axis] > 0.0;
    const double room_m = rises ? route_->fence.max()[axis] - place_[axis] : place_[axis] - route_->fence.min()[axis];
    if (velocity_order_) {
      const double most_m_s = pace.speed_within(room_m - (axis == 2 && !rises ? kFloorMarginM : kFenceMarginM));
      wanted[axis] = std::clamp(wanted[axis], -most_m_s, most_m_s);
    } else if (axis < 2) {
      share =
          std::min(share, std::max(kSlowestM_S, pace.speed_within(room_m)) / std::max(std::abs(wanted[axis]), 1e-9));
    }
  }
  share = std::min(share, pace.top_speed(wanted.normalized()) / std::max(wanted.norm(), 1e-9));
  return share * slack_at(path_error_m(estimate)) * wanted;
}

void LiveFollower::advance(double dt, const Estimate& estimate, bool hold, double most_level_m_s) {
  if (velocity_order_ && (hold || (order_age_s_ += dt) > kVelocityLifeS)) stop(estimate);
  const Pace pace(estimate, *settings_, most_level_m_s);
  const Eigen::Vector3d change = (hold ? Eigen::Vector3d::Zero() : wanted_velocity(dt, estimate, pace)) - velocity_;
  const Eigen::Vector3d direction = change.normalized();
  const double along_m_s = velocity_.dot(direction);
  const double most = along_m_s < 0.0 ? pace.braking(direction) : pace.acceleration(direction, along_m_s, 0.0);
  velocity_ += std::min(change.norm(), most * dt) * direction;
  smoother_.advance(dt, place_ += velocity_ * dt, reference_);
  if (velocity_order_) {
    progress_ = {};
    return turn_at(velocity_order_->yaw_rad.value_or(0.0), dt, estimate, *settings_, reference_);
  }

  const double turn_left_rad =
      turn_to(hold ? reference_.position[kYaw] : goal_[kYaw], dt, estimate, *settings_, reference_);
  const double left_m = (goal_ - estimate.position).head<3>().norm();
  const bool rests =
      (goal_ - reference_.position).head<3>().norm() < 0.005 && estimate.velocity.head<3>().norm() < kStillM_S;
  arrived_ = arrived_ || (!hold && rests && left_m <= route_->tolerance_m && turn_left_rad <= kYawToleranceRad);
  if (arrived_ || hold) progress_ = {};
  progress_.update(dt, left_m, turn_left_rad);
}

}  // namespace tellonav
