// What the mission needs of whatever takes and stores the pictures.
#pragma once

#include <variant>

#include "mission/task.h"

namespace tellonav {

namespace round_events {

/// A stop is a listed waypoint, counted on through the laps. A live task has this number instead.
inline constexpr int kLiveStop = -1;

struct TookOff {
  std::shared_ptr<const Route> loaded;
  bool flies_route = false;
  long log = 0;  ///< The number of its flight log, if it has one.
};

/// Of a route that has actions.
struct RouteBegan {
  std::shared_ptr<const Route> route;
  Axes home;
  int resumed_round = 0;
};

/// Keep frames from now on, until the stop has ended.
struct ScanBegan {};

/// The drone is at rest at a stop, and stays there until this has an outcome.
struct Capture {
  int number = 0;  ///< From 1. Each attempt has its own.
  TaskId task = 0;
  int stop = kLiveStop;
  Actions actions;
  Axes place;
};

struct StopEnded {
  enum class Result { done, skipped, went_home, interrupted };

  int stop = kLiveStop;
  Actions actions;
  Result result = Result::done;
  Reason reason = Reason::none;
  int attempts = 0;
};

struct Landed {
  Reason reason = Reason::none;
  double duration_s = 0.0;
};

}  // namespace round_events

using RoundEvent = std::variant<round_events::TookOff, round_events::RouteBegan, round_events::ScanBegan,
                                round_events::Capture, round_events::StopEnded, round_events::Landed>;

/// It is called between two ticks, so in the daemon it must never block.
class ActionSink {
 public:
  virtual ~ActionSink() = default;

  virtual void post(RoundEvent event) = 0;
  /// Nothing while that capture is under way. Reason::none once all of it is safely stored.
  virtual std::optional<Reason> outcome(int capture) const = 0;
};

}  // namespace tellonav
