// Events in, commands out. The core owns no clock, socket, thread or file, so the daemon and the simulator fly the
// very same code, and the same events always give the same commands.
#pragma once

#include "flight/autopilot.h"
#include "flight/dead_reckoning.h"
#include "flight/delay_watch.h"
#include "flight/estimator.h"
#include "flight/flip.h"
#include "flight/follower.h"
#include "flight/heat_watch.h"
#include "flight/landing_guide.h"
#include "flight/pose_watch.h"
#include "flight/response_watch.h"
#include "flight/stabilisation_watch.h"
#include "flight/supervisor.h"

namespace tellonav {

/// What earlier runs of the daemon left behind.
struct Startup {
  bool first_run_since_boot = true;
  bool flight_was_cut_off = false;  ///< The last run ended without seeing the drone down.
};

/// All that a flight inherits from the time on the ground before it, besides the last state packet and good fix.
struct Launch {
  Transition transition;
  int sdk_version = 0;
  bool shutting_down = false;
  double frame_rate = 0.0;
};

/// Times are seconds on one monotonic clock. Use it from one thread. Only a trajectory that is longer than any
/// before it allocates.
class FlightCore final : public Autopilot {
 public:
  FlightCore(const FlightSettings& settings, Trajectory trajectory, Startup startup = {});
  FlightCore(const FlightCore&) = delete;
  FlightCore& operator=(const FlightCore&) = delete;

  void on_fix(double now_s, const Fix& fix);
  /// Returns false if the packet was left out as an outlier.
  bool on_state(double now_s, const DroneState& state);
  void on_reply(double now_s, const Reply& reply);

  Reason request(double now_s, Request request) override;
  void follow(double now_s, const Trajectory& trajectory) override;
  Commands tick(double now_s) override;

  /// How the last tick left the ground.
  Launch launch() const {
    return {{status_.state, status_.reason}, sequencer_.sdk_version(), shutting_down_, status_.frame_rate};
  }
  /// Makes the next tick of a new core leave the ground in the same way, so that a log need not hold the wait before.
  void relaunch(const Launch& launch);

  const FlightStatus& status() const override { return status_; }
  const Trajectory& trajectory() const { return trajectory_; }

 private:
  Reason take_off_problem(double now_s) const;
  void add_ground_conditions(double now_s, Conditions& conditions);
  void add_air_conditions(double now_s, Conditions& conditions);
  void enter(double now_s, Transition transition);
  bool in_fence(const Eigen::Vector3d& position) const;
  /// Whether the drone would come to rest too near an obstacle, and nearer than its trajectory takes it.
  bool coasts_into_obstacle(const Eigen::Vector3d& rest) const;
  /// Decides whether this tick steers without a pose.
  void judge_dead_reckoning(double now_s);
  void watch_response(double now_s, double dt, const Steering& output);
  /// There is an estimate, and the poses are fit to steer by.
  bool has_pose(double now_s) const;
  bool is_seen_on_floor(double now_s) const;
  Steering fly(double dt, const Estimate& estimate);
  /// As steer(), with the horizontal sticks limited by the distance from the resting position to the fence or an
  /// obstacle.
  Steering steer_inside(const Reference& reference, const Estimate& estimate, const Eigen::Vector3d& rest,
                        double max_m_s) const;
  /// Centred sticks, unless the drone is about to drift out of the fence.
  Steering guard_take_off(double now_s) const;
  Steering land(double now_s);
  Steering steering(double now_s, double dt);
  /// Whether it may go on sinking by its sticks, at the end of a route.
  bool may_approach(double now_s, const Conditions& conditions) const;
  Conditions warnings() const;
  void report_trajectory();
  void report(double now_s);

  FlightSettings settings_;
  Pose camera_T_body_;
  Trajectory trajectory_;
  DroneWatch drone_;
  DelayWatch delay_;
  HeatWatch heat_;
  PoseWatch poses_;
  StabilisationWatch stabilisation_;
  Sequencer sequencer_;
  Estimator estimator_;
  std::optional<Follower> follower_;
  ResponseWatch response_;
  DeadReckoning reckoning_;
  LandingGuide guide_;
  Flip flip_;

  FlightStatus status_;
  std::optional<Estimate> estimate_;
  Conditions requested_;  // Until the next tick.
  std::optional<Transition> relaunch_;
  std::optional<double> take_off_height_m_;  // Of the camera.
  std::optional<Eigen::Vector2d> take_off_place_;
  FlipDirection flip_direction_ = FlipDirection::forward;
  bool dead_reckons_ = false;
  bool hold_ = false;
  bool shutting_down_ = false;
  bool may_auto_start_;
  bool above_fence_floor_ = false;
  double steered_s_ = 0.0;  // In this flight.
  double entered_at_s_ = kNever;
  double grounded_at_s_ = kNever;
};

}  // namespace tellonav
