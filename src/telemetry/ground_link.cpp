#include "telemetry/ground_link.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <sys/socket.h>

#include <thread>

namespace tellonav {
namespace {

FileDescriptor open_socket() {
  FileDescriptor socket(::socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  const int on = 1;
  ::setsockopt(socket.get(), SOL_SOCKET, SO_BROADCAST, &on, sizeof on);
  return socket;
}

/// A look-up cannot be interrupted, so nothing waits for this. It ends once the link has gone.
void keep_looking_up(const std::string& name, const std::weak_ptr<std::atomic<in_addr_t>>& answer) {
  for (bool known = false; !answer.expired(); std::this_thread::sleep_for(std::chrono::seconds(known ? 30 : 2))) {
    const addrinfo wanted{.ai_family = AF_INET, .ai_socktype = SOCK_DGRAM};
    addrinfo* found = nullptr;
    known = ::getaddrinfo(name.c_str(), nullptr, &wanted, &found) == 0;
    if (!known) continue;
    if (const auto address = answer.lock())
      *address = reinterpret_cast<const sockaddr_in*>(found->ai_addr)->sin_addr.s_addr;
    ::freeaddrinfo(found);
  }
}

}  // namespace

GroundLink::GroundLink(const std::string& host, std::uint16_t port, bool wants_pictures)
    : port_(port), status_socket_(open_socket()), picture_socket_(wants_pictures ? open_socket() : FileDescriptor()) {
  if (in_addr address{}; ::inet_pton(AF_INET, host.c_str(), &address) == 1) {
    *address_ = address.s_addr;
  } else {
    std::thread(keep_looking_up, host, std::weak_ptr(address_)).detach();
  }
}

void GroundLink::send_by(const FileDescriptor& socket, std::string_view datagram) const {
  const sockaddr_in to{.sin_family = AF_INET, .sin_port = htons(port_), .sin_addr = {*address_}};
  if (to.sin_addr.s_addr != 0)
    ::sendto(socket.get(), datagram.data(), datagram.size(), 0, reinterpret_cast<const sockaddr*>(&to), sizeof to);
}

}  // namespace tellonav
