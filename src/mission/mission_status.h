#pragma once

#include "mission/task.h"

namespace tellonav {

/// What telemetry says beside the flight core's status.
struct MissionStatus {
  std::optional<TaskStatus> task;     ///< The first that has no result yet.
  int queued = 0;                     ///< After it.
  int laps = 1;                       ///< Of a route.
  bool is_returning = false;          ///< It is on its way to the take-off place.
  std::string_view action;            ///< "photo" or "scan", while one is under way.
  Reason skipped_for = Reason::none;  ///< Of the latest action that was skipped in this flight.
  /// Unless something happens, it lands after this long, because it is idle or its pilot is lost.
  std::optional<double> landing_in_s;
  Reason lands_for = Reason::none;
  Reason last_ending = Reason::none;  ///< Of the latest flight that has ended, even before a restart.
  bool log_has_failed = false;        ///< The daemon fills this in.
};

}  // namespace tellonav
