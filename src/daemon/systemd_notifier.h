#pragma once

#include <sys/socket.h>
#include <sys/un.h>

#include <array>
#include <cstdlib>
#include <string>

#include "camera/file_descriptor.h"

namespace tellonav {

/// systemd's notification protocol. libsystemd's sd_notify waits when systemd is busy, and the control loop must not.
/// Outside systemd it does nothing.
class SystemdNotifier {
 public:
  SystemdNotifier() {
    const char* name = std::getenv("NOTIFY_SOCKET");
    if (name == nullptr) return;
    const std::size_t length = std::string_view(name).copy(address_.sun_path, sizeof address_.sun_path);
    if (address_.sun_path[0] == '@') address_.sun_path[0] = '\0';  // The abstract namespace.
    size_ = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + length);
    socket_ = FileDescriptor(::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  }

  void send(std::string_view message, std::string_view value = {}) const {
    if (!socket_) return;
    std::array<char, 128> text{};
    std::size_t size = message.copy(text.data(), text.size());
    size += value.copy(text.data() + size, text.size() - size);
    ::sendto(socket_.get(), text.data(), size, MSG_NOSIGNAL, reinterpret_cast<const sockaddr*>(&address_), size_);
  }

  /// Runs `work`, which may take longer than the watchdog allows.
  template <typename Work>
  void with_long_watchdog(const Work& work) const {
    const char* usual_us = std::getenv("WATCHDOG_USEC");
    if (usual_us != nullptr) send("WATCHDOG_USEC=30000000");
    try {
      work();
    } catch (...) {
      if (usual_us != nullptr) send("WATCHDOG_USEC=", usual_us);
      throw;
    }
    if (usual_us != nullptr) send("WATCHDOG_USEC=", usual_us);
  }

 private:
  FileDescriptor socket_;
  sockaddr_un address_{.sun_family = AF_UNIX};
  socklen_t size_ = 0;
};

}  // namespace tellonav
