#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "tello/protocol.h"

namespace asio {
class io_context;
}

namespace tellonav {

struct TelloAddress {
  std::string host;  ///< An IPv4 address.
  std::uint16_t command_port = 8889;
  /// Fixed, because the Tello replies to the port that first spoke to it until it is switched off.
  std::uint16_t local_port = 9000;
  std::uint16_t state_port = kUsualStatePort;
  std::uint16_t video_port = kUsualVideoPort;
};

/// The two UDP sockets. Datagrams from other hosts are dropped. Use it on the loop's thread.
class TelloLink {
 public:
  /// Sends nothing. Throws std::runtime_error if a port is taken.
  TelloLink(asio::io_context& loop, const TelloAddress& address, std::function<void(const Reply&)> on_reply,
            std::function<void(const DroneState&)> on_state);
  ~TelloLink();

  /// Never blocks. A datagram that cannot be sent is lost, like any other.
  void send(const Command& command) { send_text(to_text(command).view()); }
  void send_text(std::string_view text);

 private:
  class Port;
  std::uint16_t command_port_;
  std::unique_ptr<Port> commands_;
  std::unique_ptr<Port> states_;
};

}  // namespace tellonav
