#pragma once

#include <limits>

#include "tello/handshake.h"

namespace tellonav {

inline constexpr double kNever = -std::numeric_limits<double>::infinity();

/// What the state stream says about the drone. It has no flying flag, and replies can be late, lost or out of order,
/// so the motor clock and the height are the evidence.
class DroneWatch {
 public:
  /// Returns false for an outlier: a single packet that differs from the one before by more than a drone can change.
  /// Such a packet shows only that the drone is there. If the change is real, the next packet brings it again.
  bool on_state(double now_s, const DroneState& state);

  const std::optional<DroneState>& latest() const { return latest_; }
  double heard_at_s() const { return stream_.last_packet_at_s(); }
  bool streaming(double now_s) const { return stream_.is_running(now_s); }
  /// How long the stream has run without a break. Nothing if it is not running.
  std::optional<double> streaming_for_s(double now_s) const { return stream_.running_for_s(now_s); }

  /// When the motor clock last ticked.
  double motors_ran_at_s() const { return motors_ran_at_s_; }
  bool motors_run(double now_s) const;
  bool is_high() const;
  /// High, and neither climbing nor sinking for this long.
  bool has_hovered_for(double duration_s) const { return is_high() && heard_at_s() - moved_at_s_ >= duration_s; }
  /// Several packets in a row say that it is tipped further than any flight tips it.
  bool is_on_its_back() const;
  /// Low, with no sign of the motors since `since_s` for longer than their clock takes to tick.
  bool is_down(double now_s, double since_s) const;

  /// Some Tellos report every velocity with the opposite sign, which the climb at take-off shows. Zero until then.
  int velocity_sign() const { return velocity_sign_; }
  void forget_velocity_sign() { climb_agreement_ = velocity_sign_ = 0; }

 private:
  void learn_velocity_sign(const DroneState& state);

  std::optional<DroneState> latest_;
  StateStream stream_;
  bool last_packet_jumped_ = false;
  double motors_ran_at_s_ = kNever;
  double moved_at_s_ = kNever;
  int packets_overturned_ = 0;
  double climb_agreement_ = 0.0;  // The sum of reported climb rates times changes of height.
  int velocity_sign_ = 0;
  int motor_time_s_ = 0;
  int packets_behind_ = 0;
};

}  // namespace tellonav
