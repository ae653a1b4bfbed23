// The speeds and accelerations that this drone can follow, and the filters that keep a reference within them.
#pragma once

#include "flight/controller.h"

namespace tellonav {

/// To move at velocity v with acceleration a, the sticks must ask for v + lag * a. These keep that within their limit,
/// at the gain and lag that have been learnt.
class MotionLimits {
 public:
  /// `max_horizontal_m_s` is as for steer().
  MotionLimits(const Estimate& estimate, const FlightSettings& settings, double max_horizontal_m_s);

  /// `direction` is a unit vector, or zero.
  double top_speed(const Eigen::Vector3d& direction) const;
  double acceleration(const Eigen::Vector3d& direction, double speed_m_s, double curvature) const;
  double braking(const Eigen::Vector3d& direction) const;
  /// Where a path turns by `turn_rad`, between legs of that mean length.
  double speed_through(double turn_rad, double leg_m) const;
  /// The speed from which it would coast no further than `room_m`, if a fault made it centre the sticks.
  double speed_within(double room_m) const;
  /// The inverse of that.
  double coasting_m(double speed_m_s) const { return speed_m_s / speed_within(1.0); }

 private:
  double horizontal_m_s_;
  double vertical_m_s_;
  double horizontal_lag_s_;
  double vertical_lag_s_;
};

/// The speed for this tick from which steady braking leaves `exit_m_s` after `left_m`.
double braking_speed(double left_m, double exit_m_s, double braking, double dt);

/// The share of its speed that a reference keeps when the drone is that far from it.
double speed_share_at(double error_m);

/// A weighted moving average over a third of a second. It turns a point's corners and changes of speed into a
/// continuous acceleration.
class Smoother {
 public:
  /// Restarts at rest at that position.
  void reset(const Eigen::Vector3d& position, Reference& reference);
  void advance(double dt, const Eigen::Vector3d& position, Reference& reference);

 private:
  static constexpr std::array<double, 7> kWeights{1 / 24.0, 3 / 24.0, 5 / 24.0, 6 / 24.0, 5 / 24.0, 3 / 24.0, 1 / 24.0};
  std::array<Eigen::Vector3d, kWeights.size()> positions_;  // The newest first.
  std::array<Eigen::Vector3d, kWeights.size()> velocities_;
};

/// Moves the reference's yaw at `rate_rad_s`, or as near to that as the drone can.
void turn_at(double rate_rad_s, double dt, const Estimate& estimate, const FlightSettings& settings,
             Reference& reference);

/// Notices a drone that gets no nearer to its goal.
class ProgressWatch {
 public:
  void update(double dt, double left_m, double left_rad);
  /// Time without steering counts too, so that a pose that comes and goes cannot put off the timeout.
  void wait(double duration_s) { without_progress_s_ += duration_s; }
  bool is_stuck() const;

 private:
  double least_left_m_ = 1e9;
  double without_progress_s_ = 0.0;
};

}  // namespace tellonav
