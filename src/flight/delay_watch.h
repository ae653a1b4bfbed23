#pragma once

#include <algorithm>
#include <optional>

namespace tellonav {

/// Notices state packets that come late, by comparing their arrival with the motor clock that they carry. It sees only
/// how much later a packet is than the quickest of the flight, so it misses a delay that never changes.
class DelayWatch {
 public:
  /// Give it every state packet of one flight.
  void on_packet(double now_s, int motor_time_s) {
    // The clock counts whole seconds, and logged packets are up to 0.12 s apart. The other half second is more than
    // the estimator can learn as a part of the drone's delay.
    constexpr double kLateS = 1.0 + 0.12 + 0.5;
    constexpr double kClockError = 0.02;  // A guess at how much slower the Tello's clock may run.

    const double offset_s = now_s - motor_time_s;
    if (least_offset_s_ && offset_s - *least_offset_s_ > kLateS) ++suspect_packets_;
    if (clock_s_ && motor_time_s > *clock_s_) {
      least_offset_s_ = std::min(least_offset_s_.value_or(offset_s) + kClockError, offset_s);
      late_packets_ = suspect_packets_;  // Until the clock moves on, the motors may simply have stopped.
    }
    clock_s_ = std::max(clock_s_.value_or(motor_time_s), motor_time_s);
  }

  bool was_late() const {
    constexpr int kMinPackets = 3;  // One damaged packet can arrive twice.
    return late_packets_ >= kMinPackets;
  }

 private:
  std::optional<int> clock_s_;
  std::optional<double> least_offset_s_;
  int suspect_packets_ = 0;
  int late_packets_ = 0;
};

}  // namespace tellonav
