// flights.jsonl in state_dir: when each flight began and how it ended. It outlasts the flights' logs.
#pragma once

#include <vector>

#include "flight/reasons.h"
#include "rounds/line_file.h"

namespace tellonav {

struct PastFlight {
  int number = 0;  ///< From 1. It is zero for a flight that is known only by its log.
  std::string date;
  std::string route;  ///< Empty for a live flight.
  long log_number = 0;
  std::filesystem::path log;  ///< Empty if it is gone.
  int round = 0;              ///< Zero if it was part of none.
  /// Reason::none if it was never noted: the flight is under way, or nothing has run since it was cut off.
  Reason ending = Reason::none;
  double duration_s = 0.0;
};

/// Oldest first. It begins with the logs from releases that kept no history.
std::vector<PastFlight> read_flights(const std::filesystem::path& state_dir);

/// One line for people.
std::string describe(const PastFlight& flight);
nlohmann::ordered_json json_of(const PastFlight& flight);

/// It waits for the disk: not for the control loop.
class FlightHistory {
 public:
  /// A flight that has no ending yet is noted as cut off.
  explicit FlightHistory(const std::filesystem::path& state_dir);

  /// Of the flights before this object's time.
  Reason last_ending() const { return last_ending_; }
  void begin(const std::string& route, long log_number);
  void join(int round);
  void end(Reason reason, double duration_s);

 private:
  LineFile file_;
  int number_ = 0;
  Reason last_ending_ = Reason::none;
};

}  // namespace tellonav
