#pragma once

#include <vector>

#include "flight_log/log_records.h"
#include "flight_log/ulog_reader.h"

namespace tellonav {

inline constexpr const char* kLogEndsEarly =
    "The log ends before the landing, and does not show why. The disk or log.quota_mb may have been full, or the "
    "daemon cut off.";

/// As much of an `ok` fix as the fit of the dynamics needs.
struct LoggedPose {
  explicit LoggedPose(const Fix& fix)
      : exposed_at_s(fix.exposed_at_s), world_T_camera(fix.world_T_camera), variances(fix.covariance.diagonal()) {}

  double exposed_at_s;
  Pose world_T_camera;
  Eigen::Matrix<double, 6, 1> variances;
};

struct Replay {
  struct Difference {
    double time_s;
    std::string logged;
    std::string replayed;
  };

  FlightSettings settings;
  Route route;  ///< The first route that was flown or, if there was none, the targets.
  /// These two are of the first quarter of an hour, which outlasts any battery. An observer gets all of a longer log.
  std::vector<records::Tick> ticks;
  std::vector<LoggedPose> poses;
  std::vector<records::TaskEvent> tasks;
  int tick_count = 0;
  int commands = 0;        ///< In the ticks that were replayed.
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

/// Gets a log's records in their order.
class ReplayObserver {
 public:
  virtual ~ReplayObserver() = default;
  virtual void on_tick(const records::Tick& tick, const Replay& so_far) = 0;
  virtual void on_fix(const records::FixIn& fix) = 0;
  virtual void on_state(const DroneState& /*state*/) {}
  virtual void on_error(const ShortText& /*text*/) {}
};

/// Reads a flight log, feeds its inputs to a new flight core, and compares the commands. Throws LogError.
Replay replay(LogBytes log, ReplayObserver* observer = nullptr);

}  // namespace tellonav
