#include "tello/link.h"

#include <asio/io_context.hpp>
#include <asio/ip/udp.hpp>
#include <stdexcept>
#include <utility>

namespace tellonav {

using asio::ip::udp;

/// A bound socket that passes on what one host sends to it.
class TelloLink::Port {
 public:
  Port(asio::io_context& loop, const asio::ip::address_v4& peer, std::uint16_t port, const std::string& key,
       std::function<void(std::string_view)> on_datagram)
      : socket_(loop, udp::v4()), peer_(peer), on_datagram_(std::move(on_datagram)) {
    asio::error_code error;
    socket_.bind({peer.is_loopback() ? asio::ip::address_v4::loopback() : asio::ip::address_v4::any(), port}, error);
    if (error) {
      throw std::runtime_error("cannot open UDP port " + std::to_string(port) + " (" + key + "): " + error.message() +
                               ". Stop the other Tello program that holds it, or choose another port.");
    }
    socket_.non_blocking(true);
    receive();
  }

  void send(std::string_view text, std::uint16_t port) {
    asio::error_code ignored;
    socket_.send_to(asio::buffer(text), {peer_, port}, 0, ignored);
  }

 private:
  void receive() {
    socket_.async_receive_from(asio::buffer(buffer_), sender_, [this](asio::error_code error, std::size_t size) {
      if (error == asio::error::operation_aborted) return;
      if (!error && sender_.address() == peer_) on_datagram_({buffer_.data(), size});
      receive();
    });
  }

  udp::socket socket_;
  asio::ip::address_v4 peer_;
  std::function<void(std::string_view)> on_datagram_;
  std::array<char, 1024> buffer_{};
  udp::endpoint sender_;
};

TelloLink::TelloLink(asio::io_context& loop, const TelloAddress& address, std::function<void(const Reply&)> on_reply,
                     std::function<void(const DroneState&)> on_state)
    : command_port_(address.command_port) {
  const auto drone = asio::ip::make_address_v4(address.host);
  commands_ = std::make_unique<Port>(loop, drone, address.local_port, "tello.local_port",
                                     [on_reply = std::move(on_reply)](std::string_view datagram) {
                                       if (const auto reply = parse_reply(datagram)) on_reply(*reply);
                                     });
  states_ = std::make_unique<Port>(loop, drone, address.state_port, "tello.state_port",
                                   [on_state = std::move(on_state)](std::string_view datagram) {
                                     if (const auto state = parse_state(datagram)) on_state(*state);
                                   });
}

TelloLink::~TelloLink() = default;

void TelloLink::send_text(std::string_view text) { commands_->send(text, command_port_); }

}  // namespace tellonav
