#pragma once

#include "flight/controller.h"
#include "flight/ring.h"
#include "flight/route.h"

namespace tellonav {

/// Moves a reference point along the route's legs, no faster than this drone can follow or the fence allows.
class RouteFollower {
 public:
  /// Both must outlive the follower. The first leg starts at the estimate, which is also where it returns to.
  RouteFollower(const Route& route, const FlightSettings& settings, const Estimate& estimate);

  /// Puts the reference at rest, on the nearest point of the current leg. For after a time without steering.
  void rejoin(const Estimate& estimate);

  /// Stops the reference dead, where the drone is about to be.
  void brake(const Estimate& estimate);

  /// One tick. With `hold` the reference brakes along its leg and waits. `most_level_m_s` is as for steer().
  const Reference& advance(double dt, const Estimate& estimate, bool hold, double most_level_m_s);

  bool complete() const { return complete_; }
  bool is_stuck() const;
  /// The waypoint being flown to or held at, from 0. The way home counts as one after the last.
  int waypoint() const;
  bool is_at_waypoint() const { return held_s_.has_value(); }
  /// Or from the legs just before it: the drone is still on those when the reference has turned the corner.
  double distance_from_leg(const Eigen::Vector3d& position) const;
  const Reference& reference() const { return reference_; }

 private:
  int step_count() const;
  const Waypoint& waypoint_at(int step) const;
  double nearest_on_leg(const Eigen::Vector3d& position) const;
  void begin_leg(const Eigen::Vector3d& from);
  double exit_speed(double acceleration) const;
  double distance_to_fence() const;
  void move(double dt, const Estimate& estimate, bool hold, double most_level_m_s);
  /// Returns the angle that is left.
  double turn(double dt, const Estimate& estimate, bool hold);

  const Route* route_;
  const FlightSettings* settings_;
  Waypoint home_;
  int step_ = 0;  // Counts on through the laps.
  bool complete_ = false;

  Ring<Eigen::Vector3d, 8> corners_;  // Where this leg and those before it began.
  Eigen::Vector3d from_;
  Eigen::Vector3d direction_;
  double length_m_ = 0.0;
  double along_m_ = 0.0;
  double speed_m_s_ = 0.0;
  double goal_yaw_rad_;
  Reference reference_;

  std::optional<double> held_s_;
  double least_left_m_ = 0.0;
  double without_progress_s_ = 0.0;
};

}  // namespace tellonav
