#pragma once

#include "flight/sequencer.h"
#include "flight/status.h"
#include "flight/trajectory.h"

namespace tellonav {

/// Logs store the numbers, so a number is never used again. Older logs have 6 to 8.
enum class Request : std::uint8_t {
  start,  ///< Take off, and then follow the trajectory.
  hold,
  resume,
  land,
  stop_motors,
  shut_down,
  land_without_pilot = 9,
  land_when_idle,
  flip_forward,  ///< These four are in the order of FlipDirection.
  flip_left,
  flip_back,
  flip_right,
  linger,  ///< Do not leave the waypoint at the next tick, even if its hold is over.
};

/// The start or the result of a task, for the log.
struct TaskNote {
  int id = 0;
  std::string_view label;
  std::string_view state;
  Reason reason = Reason::none;
};

/// What the mission needs of the flight core, with or without a flight log around it.
class Autopilot {
 public:
  virtual ~Autopilot() = default;

  /// Returns Reason::none if the next tick will act on it, and otherwise why not.
  virtual Reason request(double now_s, Request request) = 0;
  /// In the air, it changes to this trajectory without a stop. On the ground, this is what the next start flies.
  /// The status shows the new goal at once.
  virtual void follow(double now_s, const Trajectory& trajectory) = 0;
  /// Call it every kTickS, and send what it returns.
  virtual Commands tick(double now_s) = 0;
  virtual const FlightStatus& status() const = 0;
  virtual void note(const TaskNote& /*note*/) {}
};

}  // namespace tellonav
