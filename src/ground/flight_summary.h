// What a flight's log says in numbers: for its report, and for those who mark many flights.
#pragma once

#include "flight_log/replay.h"

namespace tellonav::ground {

/// The statuses that the daemon would have sent, as far as the log holds them, with times from the take-off. The flight
/// must have a tick.
std::vector<FlightStatus> statuses_of(const Replay& flight);

/// What a program asked for, beside what was flown.
struct TaskSummary {
  std::string label;
  double start_s = 0.0;
  double duration_s = 0.0;
  std::string result;
  Reason reason = Reason::none;
  std::optional<Axes> asked;
  std::optional<Axes> flown;  ///< By its own estimate, when the task ended.

  std::optional<double> error_m() const {
    return asked && flown ? std::optional((*asked - *flown).head<3>().norm()) : std::nullopt;
  }
};

struct FlightSummary {
  bool is_whole = false;   ///< The log goes on until the drone is down, or its link is lost for good.
  bool completed = false;  ///< No failsafe ended it.
  Reason reason = Reason::none;
  std::string message;
  double duration_s = 0.0;
  double distance_m = 0.0;
  std::optional<double> path_rms_m;  ///< These two are by its own estimate.
  std::optional<double> path_max_m;
  std::vector<TaskSummary> tasks;
};

FlightSummary summary_of(const Replay& flight, const std::vector<FlightStatus>& statuses);

}  // namespace tellonav::ground
