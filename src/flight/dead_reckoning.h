// How long the drone may fly without landmarks: for as long as the uncertainty of its position fits the room around it.
#pragma once

#include "flight/controller.h"
#include "world/airspace.h"

namespace tellonav {

class DeadReckoning {
 public:
  enum class Verdict { fly_on, turn_back, stop };

  /// Call it at each tick that steers by poses.
  void on_pose(double dt, const Estimate& estimate) {
    seen_steering_s_ += dt;
    last_seen_ = estimate.position.head<3>();
    allowance_m_ = std::max(0.0, allowance_m_ - kReturnM_S * dt);
  }

  /// Call it at each tick that steers without. A small stick does nothing on one drone and too much on another, and
  /// nothing would show which. So it is centred, and the Tello holds its place by itself.
  Steering on_blank(Steering steering, const Estimate& estimate) {
    constexpr double kLeastSureM_S = 0.1;
    allowance_m_ = estimate.position_sigma_m;
    if (steering.setpoint.head<2>().norm() < kLeastSureM_S) {
      steering.sticks.forward = steering.sticks.left = 0;
      steering.setpoint.head<2>().setZero();
    }
    if (std::abs(steering.setpoint.z()) < 0.5 * kLeastSureM_S) {
      steering.sticks.up = 0;
      steering.setpoint.z() = 0.0;
    }
    return steering;
  }

  /// How much further from its path than usual it may be, while it flies back after such a stretch.
  double allowance_m() const { return allowance_m_; }

  /// After `blank_s` without a valid pose, of which `max_s` may be spent flying on.
  Verdict judge(const Estimate& estimate, const Airspace& airspace, double blank_s, double max_s) const {
    // These are guesses. The estimator's sigma is about 1.5 times what the drift of real flights gives.
    constexpr double kSigmasToFlyOn = 2.0;
    constexpr double kSigmasToGoBack = 1.0;
    constexpr double kProvesTheSticksS = 2.5;  // Before that, they may yet turn out to act backwards.

    const Eigen::Vector3d position = estimate.position.head<3>();
    const double unproven_m = seen_steering_s_ < kProvesTheSticksS ? 2.0 * (position - last_seen_).norm() : 0.0;
    const double room_m =
        std::min(airspace.side_clearance_m(position), airspace.obstacle_clearance_m(position) - kMinClearanceM) -
        unproven_m;
    if (blank_s > 2.0 * max_s || kSigmasToGoBack * estimate.position_sigma_m > room_m) return Verdict::stop;
    return blank_s > max_s || kSigmasToFlyOn * estimate.position_sigma_m > room_m ? Verdict::turn_back
                                                                                  : Verdict::fly_on;
  }

 private:
  static constexpr double kReturnM_S = 0.1;  // A guess: a third of the speed at which the controller corrects.

  double seen_steering_s_ = 0.0;
  double allowance_m_ = 0.0;
  Eigen::Vector3d last_seen_ = Eigen::Vector3d::Zero();
};

}  // namespace tellonav
