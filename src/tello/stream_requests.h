#pragma once

#include <limits>

#include "tello/link.h"

namespace tellonav {

/// Asks a Tello for the streams that are not arriving: `port` if one is expected at an unusual port, and `streamon`.
/// It has no clock or socket. Use it only on the ground, where an `ok` cannot be taken for a take-off's or a landing's.
class StreamRequests {
 public:
  StreamRequests(const TelloAddress& address, bool wants_video)
      : ports_{address.state_port, address.video_port}, wants_video_(wants_video) {}

  /// Call it at each tick. It calls `send` with each command that is due.
  template <typename Send>
  void tick(double now_s, bool has_state, bool has_video, Send send) {
    constexpr double kPeriodS = 1.0;  // A guess: the time of 30 frames.
    const bool lacks_video = wants_video_ && !has_video;
    const bool needs_ports =
        (!has_state && ports_[0] != kUsualStatePort) || (lacks_video && ports_[1] != kUsualVideoPort);
    if (now_s < due_at_s_ || !(needs_ports || lacks_video)) return;
    due_at_s_ = now_s + kPeriodS;
    if (needs_ports) send(Command{.kind = Command::Kind::set_ports, .ports = ports_});
    if (lacks_video) send(Command{Command::Kind::start_video});
  }

 private:
  std::array<std::uint16_t, 2> ports_;
  bool wants_video_;
  double due_at_s_ = -std::numeric_limits<double>::infinity();
};

}  // namespace tellonav
