// The handshake that connects to a Tello, as a pure state machine. It has no clock and no socket, so the daemon, the
// simulator and the replay of a log all get the same commands from the same inputs.
//
//   1. Send `command` until the Tello has replied `ok` and its state stream runs.
//   2. If the caller wants it, send `sdk?` to learn the version of the SDK.
//   3. Start again whenever the state stream stops, because the Tello may have been restarted.
#pragma once

#include <limits>

#include "tello/protocol.h"

namespace tellonav {

/// Whether the Tello's state packets are arriving.
class StateStream {
 public:
  void on_packet(double now_s);

  bool is_running(double now_s) const;
  /// How long the stream has run without a break. Nothing if it is not running.
  std::optional<double> running_for_s(double now_s) const;
  /// Minus infinity before the first packet.
  double last_packet_at_s() const { return last_packet_at_s_; }

 private:
  double last_packet_at_s_ = -std::numeric_limits<double>::infinity();
  double started_at_s_ = 0.0;
};

/// In every function, `streaming_for_s` is what StateStream::running_for_s() gives at `now_s`.
class Handshake {
 public:
  enum class Phase {
    on_ground,
    before_take_off,  ///< On the ground, and the caller wants the SDK version.
    in_air,
  };
  enum class Problem { none, not_activated, no_reply, no_state_stream };

  /// Continues an earlier connection, which has already learned the SDK version.
  void resume(int sdk_version) { sdk_version_ = sdk_version; }
  /// Give it every reply, also those that answer other commands.
  void on_reply(double now_s, const Reply& reply, Phase phase);
  /// Call it at each tick, and send what it returns.
  std::optional<Command::Kind> next_command(double now_s, std::optional<double> streaming_for_s, Phase phase);

  Problem problem(double now_s, std::optional<double> streaming_for_s) const;
  /// Replies carry no sequence number. If this is true, an `ok` at `now_s` probably answers the handshake, and must not
  /// be taken as the answer to another command.
  bool expects_reply(double now_s) const;
  /// When next_command() last returned a command. Minus infinity before that.
  double last_sent_at_s() const { return last_sent_at_s_; }
  /// 13, 20 or 30; zero until the Tello has said.
  int sdk_version() const { return sdk_version_; }

 private:
  double last_sent_at_s_ = -std::numeric_limits<double>::infinity();
  double last_ok_at_s_ = -std::numeric_limits<double>::infinity();
  bool not_activated_ = false;
  int sdk_version_ = 0;
  int version_queries_ = 0;
};

}  // namespace tellonav
