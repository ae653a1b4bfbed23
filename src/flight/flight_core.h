// Events in, commands out. The core owns no clock, socket, thread or file, so the daemon and the simulator fly the
// very same code, and the same events always give the same commands.
#pragma once

#include "flight/estimator.h"
#include "flight/heat_watch.h"
#include "flight/live_follower.h"
#include "flight/pose_watch.h"
#include "flight/response_watch.h"
#include "flight/route_follower.h"
#include "flight/sequencer.h"
#include "flight/status.h"
#include "flight/supervisor.h"

namespace tellonav {

/// Logs store the numbers: add at the end only.
enum class Request : std::uint8_t {
  start,
  hold,
  resume,
  land,
  stop_motors,
  shut_down,
  take_off,      ///< For a live flight.
  pilot_joined,  ///< A program flies it from now on, and keeps it up for as long as it likes.
  pilot_lost
};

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
  bool live = false;
  bool has_pilot = false;
};

/// Times are seconds on one monotonic clock. Use it from one thread. Only set_route allocates.
class FlightCore {
 public:
  FlightCore(const FlightSettings& settings, Route route, Startup startup = {});
  FlightCore(const FlightCore&) = delete;
  FlightCore& operator=(const FlightCore&) = delete;

  void on_fix(double now_s, const Fix& fix);
  void on_state(double now_s, const DroneState& state);
  void on_reply(double now_s, const Reply& reply);

  /// Reason::none if the next tick will act on it; otherwise why not.
  Reason request(double now_s, Request request);
  /// The same for a live flight. The status has its goal at once.
  Reason order(double now_s, const Order& order);
  /// Refused in flight.
  Reason set_route(Route route);

  /// Call it every kTickS, and send what it returns.
  Commands tick(double now_s);

  /// How the last tick left the ground.
  Launch launch() const {
    return {{status_.state, status_.reason},
            sequencer_.sdk_version(),
            shutting_down_,
            status_.frame_rate,
            is_live_,
            has_pilot_};
  }
  /// Makes the next tick of a new core leave the ground in the same way, so that a log need not hold the wait before.
  void relaunch(const Launch& launch);

  const FlightStatus& status() const { return status_; }
  const Route& route() const { return route_; }

 private:
  Reason take_off_problem(double now_s) const;
  bool is_idle() const { return is_on_ground(status_.state) && !requested_.has(Reason::started); }
  void add_ground_conditions(double now_s, Conditions& conditions);
  void add_air_conditions(double now_s, Conditions& conditions);
  void enter(double now_s, Transition transition);
  Follower* follower();
  Steering fly(double dt, const Estimate& estimate);
  /// Nothing while the sticks should stay centred.
  std::optional<Steering> steering(double now_s, double dt);
  /// Whether it may go on sinking by its sticks, at the end of a route.
  bool may_approach(double now_s, const Conditions& conditions) const;
  Conditions warnings() const;
  void report(double now_s);

  FlightSettings settings_;
  Route route_;
  DroneWatch drone_;
  HeatWatch heat_;
  PoseWatch poses_;
  Sequencer sequencer_;
  Estimator estimator_;
  std::optional<RouteFollower> on_route_;  // At most one of these two.
  std::optional<LiveFollower> live_;
  ResponseWatch response_;
  std::optional<Axes> landing_place_;  // Only of a drone that has been following its sticks.

  FlightStatus status_;
  std::optional<Estimate> estimate_;
  Conditions requested_;  // Until the next tick.
  std::optional<Transition> relaunch_;
  bool is_live_ = false;
  bool has_pilot_ = false;
  std::optional<double> pilot_lost_at_s_;
  double busy_at_s_ = kNever;  // Of a live flight: the last order, or the last motion.
  bool hold_ = false;
  bool shutting_down_ = false;
  bool may_auto_start_;
  bool above_fence_floor_ = false;
  double steered_s_ = 0.0;  // In this flight.
  double entered_at_s_ = kNever;
  double grounded_at_s_ = kNever;
};

}  // namespace tellonav
