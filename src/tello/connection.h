// A connection to a Tello for programs that do not fly it. It only ever sends `command`, `port` and `streamon`.
#pragma once

#include <vector>

#include "tello/handshake.h"
#include "tello/stream_requests.h"

namespace tellonav {

/// Decides what such a connection sends: the handshake, a keep-alive, and requests for the streams. It has no clock or
/// socket.
class ConnectionSchedule {
 public:
  ConnectionSchedule(const TelloAddress& address, bool wants_video) : requests_(address, wants_video) {}

  void on_reply(double now_s, const Reply& reply) { handshake_.on_reply(now_s, reply, phase(now_s)); }
  void on_state(double now_s, const DroneState& state);
  void on_video_frame(double now_s) { frame_at_s_ = now_s; }
  /// Call it at each tick, and send what it returns in this order.
  std::vector<Command> next_commands(double now_s);
  Handshake::Problem problem(double now_s) const { return handshake_.problem(now_s, stream_.running_for_s(now_s)); }

 private:
  Handshake::Phase phase(double now_s) const;

  StreamRequests requests_;
  Handshake handshake_;
  StateStream stream_;
  int motor_time_s_ = 0;
  double motors_ran_at_s_ = -std::numeric_limits<double>::infinity();
  double frame_at_s_ = -std::numeric_limits<double>::infinity();
  double last_sent_at_s_ = -std::numeric_limits<double>::infinity();
};

/// Runs a ConnectionSchedule over a TelloLink, on a thread of its own, from construction to destruction.
class TelloConnection {
 public:
  /// `on_state` may be empty. It is called on the connection's thread, as soon as a state packet arrives.
  /// Throws std::runtime_error if another program, such as the daemon, holds one of the ports.
  TelloConnection(const TelloAddress& address, bool wants_video, std::function<void(const DroneState&)> on_state = {});
  ~TelloConnection();

  /// Call it for each video frame, from any thread. The video is requested again whenever the frames stop.
  void on_video_frame();
  /// The newest state packet, if any has arrived. Call it from any thread.
  std::optional<DroneState> latest_state() const;
  /// Call it from any thread.
  Handshake::Problem problem() const;

 private:
  class Worker;
  std::unique_ptr<Worker> worker_;
};

}  // namespace tellonav
