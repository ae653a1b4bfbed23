#pragma once

#include <cmath>
#include <utility>

#include "flight/drone_watch.h"

namespace tellonav {

/// A flip is the Tello's own manoeuvre. While it lasts, neither the attitude nor the poses mean what they usually do.
class Flip {
 public:
  /// Guesses: no log of a flip has been published. It is allowed this long, and is expected to end this far away.
  static constexpr double kDurationS = 3.0;
  static constexpr double kReachM = 0.6;

  Flip() = default;
  Flip(double now_s, FlipDirection direction) : began_at_s_(now_s), unsent_(direction) {}

  /// It is sent only once, since a repeat might be flown too.
  std::optional<Command> take_command() {
    const std::optional<FlipDirection> direction = std::exchange(unsent_, std::nullopt);
    return direction ? std::optional(Command{.kind = Command::Kind::flip, .flip = *direction}) : std::nullopt;
  }
  void on_state(const DroneState& state) {
    was_flown_ = was_flown_ || std::cos(state.roll_rad) * std::cos(state.pitch_rad) < 0.5;
  }
  void on_reply(const Reply& reply) { was_flown_ = was_flown_ || reply.kind == Reply::Kind::ok; }

  bool is_under_way(double now_s) const { return now_s - began_at_s_ < kDurationS; }
  bool was_flown() const { return was_flown_; }

 private:
  double began_at_s_ = kNever;
  std::optional<FlipDirection> unsent_;
  bool was_flown_ = false;
};

}  // namespace tellonav
