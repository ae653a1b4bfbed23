#include "support/receiver.h"

#include <arpa/inet.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "camera/frame_source.h"

namespace tellonav::testing {
namespace {

sockaddr_in address_of(const char* host, int port) {
  return {.sin_family = AF_INET, .sin_port = htons(static_cast<std::uint16_t>(port)), .sin_addr = {::inet_addr(host)}};
}

template <typename Address>
FileDescriptor bound(int family, const Address& address) {
  FileDescriptor socket(::socket(family, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  if (::bind(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0)
    throw std::runtime_error("cannot bind a socket");
  return socket;
}

}  // namespace

Receiver::Receiver(int port, const char* loopback_address)
    : socket_(bound(AF_INET, address_of(loopback_address, port))) {}

Receiver::Receiver(const std::string& path) {
  sockaddr_un address{.sun_family = AF_UNIX};
  path.copy(address.sun_path, sizeof address.sun_path - 1);
  socket_ = bound(AF_UNIX, address);
}

int Receiver::port() const {
  sockaddr_in address{};
  socklen_t size = sizeof address;
  ::getsockname(socket_.get(), reinterpret_cast<sockaddr*>(&address), &size);
  return ntohs(address.sin_port);
}

std::optional<std::string> Receiver::next(double timeout_s) const {
  pollfd request{socket_.get(), POLLIN, 0};
  if (::poll(&request, 1, static_cast<int>(1000 * timeout_s)) <= 0) return std::nullopt;
  std::string datagram(2048, '\0');
  datagram.resize(std::max<ssize_t>(0, ::recv(socket_.get(), datagram.data(), datagram.size(), 0)));
  return datagram;
}

std::optional<std::string> Receiver::hears(const std::string& text) const {
  for (const double deadline_s = monotonic_now_s() + 30.0; monotonic_now_s() < deadline_s;) {
    auto datagram = next();
    if (!datagram || datagram->find(text) != std::string::npos) return datagram;
  }
  return std::nullopt;
}

void Receiver::send(const std::string& text, int to_port) const {
  const sockaddr_in to = address_of("127.0.0.1", to_port);
  ::sendto(socket_.get(), text.data(), text.size(), 0, reinterpret_cast<const sockaddr*>(&to), sizeof to);
}

int free_port() {
  static int port = 12000 + 100 * (::getpid() % 150);  // Test programs that run side by side keep apart.
  for (;;) {
    try {
      return Receiver(++port).port();
    } catch (const std::runtime_error&) {
      if (port > 32000) throw;
    }
  }
}

}  // namespace tellonav::testing
