// The trajectory follower. It moves the controller's reference along the legs, with a speed profile that looks ahead
// far enough to brake for every bend and stop.
#pragma once

#include "flight/motion_limits.h"
#include "flight/trajectory.h"

namespace tellonav {

class Follower {
 public:
  /// The trajectory and the settings must outlive it. It starts at the estimate, which it takes as the take-off place.
  Follower(const Trajectory& trajectory, const FlightSettings& settings, const Estimate& estimate);

  /// Call it whenever the trajectory has been changed. The reference keeps its position and its velocity.
  void restart(const Estimate& estimate);
  /// One tick. With `hold` the reference brakes and waits. `max_horizontal_m_s` is as for steer().
  void advance(double dt, const Estimate& estimate, bool hold, double max_horizontal_m_s);
  /// The next advance() does not end the hold at a waypoint.
  void linger() { lingers_ = true; }
  /// Stops the reference at once, at the point of the leg that is nearest to where the drone will be.
  void brake(const Estimate& estimate);
  /// The same, after `blind_s` without steering.
  void rejoin(const Estimate& estimate, double blind_s);

  const Reference& reference() const { return reference_; }
  /// The reference before it is smoothed. A new trajectory would start here.
  const Eigen::Vector3d& setpoint() const { return setpoint_; }
  /// The distance to this leg and those just before it. The drone is still on those when the reference has moved on.
  double path_error_m(const Estimate& estimate) const;
  /// It is at rest at a waypoint, facing the right way.
  bool has_arrived() const { return held_s_.has_value(); }
  bool complete() const { return complete_; }
  /// The legs at their full speed, and the holds.
  double min_time_left_s() const;
  bool is_stuck() const { return progress_.is_stuck(); }
  /// The listed waypoint that it flies to or holds at, from 0. The way home counts as one more after the last.
  std::optional<int> waypoint() const;
  int lap() const { return listed_count_ > 0 ? listed_ / listed_count_ : 0; }
  /// Where it is going to hover. Nothing while it follows a route or a velocity.
  std::optional<Axes> goal() const;

 private:
  struct Leg {
    Eigen::Vector3d direction = Eigen::Vector3d::Zero();  // A leg of no length keeps that of the leg before.
    double length_m = 0.0;
  };

  int step_count() const;
  const Waypoint& waypoint_at(int step) const;
  const Eigen::Vector3d& start_of(int step) const;
  Leg leg_to(int step, const Leg& before) const;
  bool stops_at(int step) const;
  double min_time_of(int step) const;
  Eigen::Vector3d point_on_leg() const { return start_of(step_) + along_m_ * leg_.direction; }
  void begin_first_leg(const Eigen::Vector3d& start);
  void begin_next_leg();
  /// Splits `velocity` into a speed along the first leg and a rest, which is braked away while that leg is flown.
  void blend_from(const Eigen::Vector3d& velocity, const MotionLimits& limits);
  Eigen::Vector3d leftover_braking_distance() const;
  /// The highest speed that the legs ahead allow now, and the path's curvature here.
  std::pair<double, double> look_ahead(const MotionLimits& limits, double dt) const;
  void aim_yaw();
  /// Returns the angle that is left to turn.
  double turn(double dt, const Estimate& estimate, bool hold);
  void move(double dt, const Estimate& estimate, bool hold, const MotionLimits& limits, double turn_left_rad);
  bool is_at_rest_on_waypoint(const Estimate& estimate, double turn_left_rad) const;

  const Trajectory* trajectory_;
  const FlightSettings* settings_;
  Eigen::Vector3d take_off_place_;
  double max_horizontal_m_s_ = 1e9;

  Eigen::Vector3d start_;
  Waypoint end_;  // After the trajectory's own: the take-off place, or the place of a stop.
  Eigen::Vector3d destination_;
  int listed_count_ = 0;  // In one lap.
  int first_step_ = 0;    // These three count on through the laps.
  int step_ = 0;
  int listed_ = 0;
  double later_steps_s_ = 0.0;  // The sum of min_time_of() after this step.
  bool complete_ = false;
  bool began_in_motion_ = false;
  bool lingers_ = false;

  Leg leg_;
  double along_m_ = 0.0;
  double speed_m_s_ = 0.0;
  Eigen::Vector3d leftover_velocity_ = Eigen::Vector3d::Zero();  // Of the trajectory before this one.
  double leftover_braking_m_s2_ = 1.0;
  Eigen::Vector3d setpoint_;
  double goal_yaw_rad_;  // Not wrapped.
  Smoother smoother_;
  Reference reference_;

  double stopped_s_ = 0.0;  // Since the reference came to rest at the end of this leg.
  std::optional<double> held_s_;
  ProgressWatch progress_;
};

}  // namespace tellonav
