#pragma once

#include "flight/estimate.h"

namespace tellonav {

/// Notices a drone that speeds up against a steady push of the sticks. It needs no model of the drone, so it works in
/// the first seconds of a flight, before the ResponseWatch's filters know the drone's gain and lag. Its constants are
/// guesses, which the fault benchmark checks.
class PushWatch {
 public:
  /// Call it at every tick that steers.
  void on_steering(double dt, const Eigen::Vector2d& setpoint, const Estimate& estimate) {
    constexpr double kWeakestGain = 0.6;
    constexpr double kMinPushM_S = 0.15;
    constexpr double kDelayMarginS = 0.1;
    constexpr double kNoiseM_S = 0.02;
    constexpr double kLostGroundM = 0.003;

    const Eigen::Vector2d velocity = estimate.velocity.head<2>();
    const Eigen::Vector2d push = kWeakestGain * setpoint - velocity;
    if (setpoint.dot(direction_) < kMinPushM_S || push.dot(direction_) < std::max(kMinPushM_S, 0.7 * push.norm())) {
      direction_ = push.normalized();
      pushed_s_ = 0.0;
    }
    pushed_s_ += dt;
    const double speed = velocity.dot(direction_);
    best_speed_ = pushed_s_ < estimate.delay_s.x() + kDelayMarginS ? speed : std::max(best_speed_, speed);
    lost_m_ = std::max(0.0, lost_m_ + (best_speed_ - speed - kNoiseM_S) * dt);
    contrary_ = lost_m_ > kLostGroundM;
  }

  bool is_contrary() const { return contrary_; }

 private:
  Eigen::Vector2d direction_ = Eigen::Vector2d::Zero();
  double pushed_s_ = 0.0;
  double best_speed_ = 0.0;
  double lost_m_ = 0.0;
  bool contrary_ = false;
};

}  // namespace tellonav
