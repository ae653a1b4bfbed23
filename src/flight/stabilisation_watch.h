#pragma once

#include <algorithm>
#include <optional>

#include "geometry/angles.h"

namespace tellonav {

/// Tells a stabilised camera from a rigid one in flight, by how much of the drone's quick rolling shows in the poses.
/// It compares only the sizes of the two motions, so a wrong latency does not mislead it.
class StabilisationWatch {
 public:
  void on_pose(double time_s, double picture_roll_rad, double drone_roll_rad) {
    constexpr double kHighPassS = 0.4;  // A guess: quicker than a stabiliser with a low-pass filter would follow.
    constexpr double kLongestGapS = 0.3;
    constexpr double kRoundingVariance = radians(1.0) * radians(1.0) / 12.0;  // The Tello reports whole degrees.

    const double dt = time_s - time_s_;
    time_s_ = time_s;
    const double share = dt > 0.0 && dt < kLongestGapS ? dt / (kHighPassS + dt) : 1.0;
    picture_mean_rad_ += share * (picture_roll_rad - picture_mean_rad_);
    drone_mean_rad_ += share * (drone_roll_rad - drone_mean_rad_);
    const double picture_rad = picture_roll_rad - picture_mean_rad_;
    const double drone_rad = drone_roll_rad - drone_mean_rad_;
    if (share == 1.0) return;
    // A reading that flickers between two whole degrees is no evidence of a roll.
    picture_squares_ += dt * picture_rad * picture_rad;
    if (drone_rad * drone_rad > 4.0 * kRoundingVariance)
      drone_squares_ += dt * (drone_rad * drone_rad - kRoundingVariance);
  }

  void on_tilt(double roll_rad, double pitch_rad) {
    constexpr double kDecay = 0.9;  // For each of ten reports a second. It outlasts a frame's latency.
    recent_tilt_rad_ = std::max({kDecay * recent_tilt_rad_, std::abs(roll_rad), std::abs(pitch_rad)});
  }

  /// A stabiliser absorbs no more than this.
  double recent_tilt_rad() const { return recent_tilt_rad_; }

  /// Nothing until the drone has rolled enough to tell.
  std::optional<bool> is_stabilised() const {
    // These are guesses. The first is a roll of 1.5 degrees for two thirds of a second.
    constexpr double kMinSquares = 1.5 * radians(1.0) * radians(1.0);
    constexpr double kMaxStabilisedShare = 0.4;
    constexpr double kMinRigidShare = 0.8;

    if (drone_squares_ < kMinSquares) return std::nullopt;
    if (picture_squares_ < kMaxStabilisedShare * drone_squares_) return true;
    return picture_squares_ > kMinRigidShare * drone_squares_ ? std::optional(false) : std::nullopt;
  }

 private:
  double recent_tilt_rad_ = 0.0;
  double time_s_ = -1e9;
  double picture_mean_rad_ = 0.0;
  double drone_mean_rad_ = 0.0;
  double picture_squares_ = 0.0;  // Integrals over time.
  double drone_squares_ = 0.0;
};

}  // namespace tellonav
