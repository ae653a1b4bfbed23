#pragma once

#include "flight/follower.h"
#include "flight/pace.h"
#include "flight/route.h"

namespace tellonav {

/// Runs along the route's legs, at a speed from which every bend and stop ahead can be made.
class RouteFollower final : public Follower {
 public:
  /// Both must outlive the follower. The first leg starts at the estimate, which is also where it returns to.
  RouteFollower(const Route& route, const FlightSettings& settings, const Estimate& estimate);

  void advance(double dt, const Estimate& estimate, bool hold, double most_level_m_s) override;
  void brake(const Estimate& estimate) override;
  void rejoin(const Estimate& estimate) override;

  /// From this leg and those just before it: the drone is still on those when the reference has moved on.
  double path_error_m(const Estimate& estimate) const override;
  bool has_arrived() const override { return held_s_.has_value(); }
  bool is_stuck() const override { return progress_.is_stuck(); }
  const Reference& reference() const override { return reference_; }

  bool complete() const { return complete_; }
  /// The listed waypoint being flown to or held at, from 0. The way home counts as one after the last.
  int waypoint() const;

 private:
  struct Leg {
    Eigen::Vector3d direction;  // One of no length keeps that of the leg before.
    double length_m;
  };

  int step_count() const;
  const Waypoint& waypoint_at(int step) const;
  const Eigen::Vector3d& start_of(int step) const;
  Leg leg_to(int step, const Leg& before) const;
  bool stops_at(int step) const;
  Eigen::Vector3d place() const { return start_of(step_) + along_m_ * leg_.direction; }
  void begin_next_leg();
  double distance_to_fence() const;
  /// The most that the legs ahead allow now, and the path's curvature here.
  std::pair<double, double> look_ahead(const Pace& pace, double dt) const;
  void move(double dt, const Estimate& estimate, bool hold, const Pace& pace, double turn_left_rad);

  const Route* route_;
  const FlightSettings* settings_;
  Eigen::Vector3d start_;
  Waypoint home_;
  int listed_count_;  // In one lap.
  int step_ = 0;      // These two count on through the laps.
  int listed_ = 0;
  bool complete_ = false;

  Leg leg_;
  double along_m_ = 0.0;
  double speed_m_s_ = 0.0;
  double goal_yaw_rad_;
  Smoother smoother_;
  Reference reference_;

  std::optional<double> held_s_;
  ProgressWatch progress_;
};

}  // namespace tellonav
