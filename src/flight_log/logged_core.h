#pragma once

#include "flight_log/log_records.h"
#include "flight_log/log_sink.h"

namespace tellonav {

/// The flight core, with each flight's inputs and decisions logged. At every launch it starts a new core from just
/// what the log holds, so a replay is exact by construction. The methods are FlightCore's.
class LoggedCore final : public Autopilot {
 public:
  /// `sink` may be null; otherwise it must outlive this.
  LoggedCore(const FlightSettings& settings, Trajectory trajectory, Startup startup, LogSink* sink);

  void on_fix(double now_s, const Fix& fix);
  void on_state(double now_s, const DroneState& state);
  void on_reply(double now_s, const Reply& reply);
  Reason request(double now_s, Request request) override;
  void follow(double now_s, const Trajectory& trajectory) override;
  Commands tick(double now_s) override;
  const FlightStatus& status() const override { return core_->status(); }
  void note(const TaskNote& note) override;

  /// A text that every log carries, such as the configuration. What does not fit in one ULog message is cut off.
  void attach(std::string name, std::string_view text);

 private:
  void begin_flight(double now_s);
  template <typename Record>
  void write(double time_s, Record record);
  void write_trajectory(double time_s, const Trajectory& trajectory);
  void write_obstacles(double time_s, const Obstacles& obstacles);
  void write_sample(double time_s, const Fix& fix);
  void flush();

  FlightSettings settings_;
  std::optional<FlightCore> core_;
  LogSink* sink_;
  std::vector<std::pair<std::string, std::string>> attachments_;
  bool logging_ = false;
  std::string pending_;
  std::optional<records::TaskEvent> last_task_;  // Of those on the ground: it may be the one that takes off.
  std::optional<records::StateIn> last_state_;
  std::optional<records::FixIn> last_good_fix_;
};

}  // namespace tellonav
