#pragma once

#include <mutex>
#include <thread>

#include "telemetry/datagram.h"
#include "telemetry/ground_link.h"

namespace tellonav {

/// The telemetry of `teach`, from the start of the walk to its result. It has a thread of its own, so that neither a
/// slow frame nor the mapping delays it. Any thread may call it.
class TeachingSender {
 public:
  TeachingSender(const std::string& host, std::uint16_t port, bool wants_pictures);
  TeachingSender(const TeachingSender&) = delete;
  TeachingSender& operator=(const TeachingSender&) = delete;
  /// It goes on for a moment, so that the result arrives. Unless that is `done`, it is `failed`.
  ~TeachingSender();

  void on_state(const DroneState& state);
  void on_frame(const Frame& frame, const Fix& fix);
  /// Its message is copied, and made printable ASCII.
  void say(const TeachingStatus& teaching);
  /// The same, but the coverage stays.
  void say(TeachingStatus::Phase phase, std::string_view message);

 private:
  void run();

  double started_at_s_;
  GroundLink ground_;
  std::atomic<bool> stopping_ = false;
  std::mutex mutex_;
  FlightStatus status_;
  TeachingStatus teaching_;
  std::string message_;
  double state_at_s_ = -1e3;
  double frame_at_s_ = 0.0;
  double period_s_ = 0.05;
  std::thread thread_;
};

}  // namespace tellonav
