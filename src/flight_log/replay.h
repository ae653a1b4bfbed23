#pragma once

#include <vector>

#include "flight_log/log_records.h"

namespace tellonav {

struct Replay {
  struct Difference {
    double time_s;
    std::string logged;
    std::string replayed;
  };

  FlightSettings settings;
  Route route;                       ///< The first route that was flown or, if there was none, the targets.
  std::vector<records::Tick> ticks;  ///< As logged.
  std::vector<records::FixIn> fixes;
  std::vector<records::TaskEvent> tasks;
  std::vector<records::StateIn> states;
  std::vector<std::pair<double, ShortText>> errors;  ///< What the Tello answered with, and when.
  int commands = 0;                                  ///< In the ticks that were replayed.
  int replayed_ticks = 0;  ///< All of them, unless the log has a gap or is of an older version.
  int different_ticks = 0;
  std::optional<Difference> first_difference;
  /// It was flown by an earlier flight core, which made other commands from the same inputs. So it is only read.
  bool is_older_version = false;
  bool torn = false;  ///< It ends in the middle of a message.
  std::string written_by;
  std::string date;   ///< Empty in a log that has none.
  std::string scene;  ///< As describe_map() gave it. Empty in a log that has none.
};

/// Reads a flight log, feeds its inputs to a new flight core, and compares the commands. Throws LogError.
Replay replay(std::string_view log);

}  // namespace tellonav
