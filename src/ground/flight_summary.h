// What a flight's log says in numbers: for its report, and for those who mark many flights.
#pragma once

#include "flight/ring.h"
#include "flight_log/replay.h"

namespace tellonav::ground {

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

  double longest_tick_s = 0.0;
  int frames = 0;
  int located_frames = 0;
  int certified_frames = 0;
  long median_latency_ms = 0;
  long high_latency_ms = 0;  ///< Its 99th percentile.
  std::optional<DroneState> first_state;
  DroneState last_state;
  int hottest_c = 0;
  std::string drone_error;  ///< The last.
};

/// Sums up a flight while its log is read, in a fixed amount of memory.
class FlightSummariser final : public ReplayObserver {
 public:
  /// It gets the status that the daemon would have sent at each tick, with its time from the take-off.
  using Listener = std::function<void(const FlightStatus&, const Replay&)>;

  explicit FlightSummariser(Listener listener) : listener_(std::move(listener)) {}

  void on_tick(const records::Tick& tick, const Replay& so_far) override;
  void on_fix(const records::FixIn& fix) override;
  void on_state(const DroneState& state) override;
  void on_error(const ShortText& text) override { status_.drone_error = text; }

  /// The flight must have a tick.
  FlightSummary finish(const Replay& flight) const;

 private:
  void add_position(const records::Tick& tick, const Route& route);

  Listener listener_;
  FlightSummary summary_;
  FlightStatus status_{.blocker = Reason::none};
  Ring<double, 16> arrivals_;
  std::optional<Eigen::Vector3d> start_;
  std::optional<Eigen::Vector3d> stepped_from_;
  int ticks_ = 0;
  double ticked_at_s_ = 0.0;
  bool is_heard_ = true;
  bool has_route_ = false;
  double squared_errors_ = 0.0;
  int errors_ = 0;
  std::map<long, int> frames_by_latency_ms_;
};

}  // namespace tellonav::ground
