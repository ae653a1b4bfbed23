// The flight core and the simulated drone on one simulated clock: deterministic, and it opens no socket.
#pragma once

#include <functional>

#include "flight_log/logged_core.h"
#include "mission/mission.h"
#include "rounds/recorder.h"
#include "sim/camera.h"
#include "sim/score.h"

namespace tellonav::sim {

struct LockstepOptions {
  /// Render every frame and locate the camera in it. Otherwise the fixes are the true pose with 1 cm of noise, as
  /// late as real ones, which is some hundred times faster.
  bool render = true;
  /// Requests besides the start, which is made as soon as the checks pass. In order of time.
  std::vector<std::pair<double, Request>> requests;
  /// The true set-up, if it differs from the daemon's. The flight is scored against this set-up's route.
  const Setup* truth = nullptr;
  /// The daemon's map may have a frame of its own.
  Pose truth_T_map = Pose::Identity();
  LogSink* log = nullptr;
  /// Takes the photos and scans. With none, or with no rendering, a route is flown without them.
  Recorder* recorder = nullptr;
  ActionSink* actions = nullptr;  ///< Stands in for the recorder, and gets no frames.
  std::optional<Resumption> resumption;
  /// Sees every tick, with what was sent.
  std::function<void(const FlightStatus&, const Commands&)> on_tick;
  std::function<void(const Frame&, const Fix&)> on_frame;
  /// Makes it a live flight: by `goto` to each listed waypoint of the scored route, and then home.
  bool plans_each_leg = false;
  /// Makes it a live flight, and is called before every tick.
  std::function<void(double, Mission&)> pilot;
  /// With this, only the pilot takes off, and the simulation lasts until it says false. It sees the true pose at each
  /// tick.
  std::function<bool(double, const Pose&)> goes_on;
};

struct StateChange {
  double time_s;
  State state;
  Reason reason;
};

struct Flight {
  std::vector<TruthSample> truth;
  std::vector<StateChange> changes;
  FlightStatus last_status;
  Score score;
  PoseTally poses;                ///< Of the rendered frames, while the motors ran.
  Reason refusal = Reason::none;  ///< Of the first task that was refused.
  bool drone_timed_out = false;   ///< It was left to the Tello's own 15 s timer.

  /// Why it landed or, if it never took off, why not.
  Reason outcome() const {
    if (last_status.state >= State::taking_off) return last_status.reason;
    return last_status.blocker != Reason::none ? last_status.blocker : refusal;
  }
  /// By the daemon's own account.
  bool ended_as_planned() const { return outcome() == Reason::route_complete || outcome() == Reason::returned_home; }
  bool completed() const {
    return ended_as_planned() && score.waypoints_reached == score.waypoints && score.on_ground && !score.left_fence &&
           !score.collided;
  }
};

Flight fly_lockstep(const Setup& setup, const Scenario& scenario, const LockstepOptions& options = {});

/// A hand carries the drone through the world of `truth`, until `on_frame` says false or 10 s after it is put down.
/// Frames are stamped by the latency of `configured`. Returns where it stood.
Pose carry_lockstep(const Setup& truth, const CameraSettings& configured, const Scenario& scenario,
                    const std::function<bool(const Frame&)>& on_frame,
                    const std::function<void(double, const DroneState&)>& on_state);

}  // namespace tellonav::sim
