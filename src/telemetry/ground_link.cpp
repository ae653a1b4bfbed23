#include "telemetry/ground_link.h"

#include <arpa/inet.h>
#include <sys/socket.h>

namespace tellonav {
namespace {

FileDescriptor open_socket() {
  FileDescriptor socket(::socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  const int on = 1;
  ::setsockopt(socket.get(), SOL_SOCKET, SO_BROADCAST, &on, sizeof on);
  return socket;
}

}  // namespace

GroundLink::GroundLink(const std::string& host, std::uint16_t port, bool wants_pictures)
    : to_{.sin_family = AF_INET, .sin_port = htons(port)},
      status_socket_(open_socket()),
      picture_socket_(wants_pictures ? open_socket() : FileDescriptor()) {
  ::inet_pton(AF_INET, host.c_str(), &to_.sin_addr);
}

void GroundLink::send_by(const FileDescriptor& socket, std::string_view datagram) const {
  ::sendto(socket.get(), datagram.data(), datagram.size(), 0, reinterpret_cast<const sockaddr*>(&to_), sizeof to_);
}

}  // namespace tellonav
