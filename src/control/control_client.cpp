#include "control/control_client.h"

#include <fmt/core.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <array>
#include <stdexcept>

#include "camera/file_descriptor.h"

namespace tellonav {

ControlAnswer ask_daemon(const std::string& path, const ControlRequest& request) {
  const FileDescriptor socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
  const timeval timeout{3, 0};
  for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO})
    ::setsockopt(socket.get(), SOL_SOCKET, option, &timeout, sizeof timeout);
  sockaddr_un address{.sun_family = AF_UNIX};
  path.copy(address.sun_path, sizeof address.sun_path - 1);
  if (::connect(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
    throw std::runtime_error(
        errno == EACCES
            ? fmt::format("{} is closed to this user. Use sudo, or join the group tellonav and log in again.", path)
            : fmt::format("tellonavd is not running at {}. Start it, or give its configuration with --config.", path));
  }
  const std::string line = to_line(request) + "\n";
  ::send(socket.get(), line.data(), line.size(), MSG_NOSIGNAL);
  std::string text;
  std::array<char, 4096> chunk{};
  for (ssize_t got = 0; (got = ::read(socket.get(), chunk.data(), chunk.size())) > 0;) text.append(chunk.data(), got);
  const auto answer = parse_control_answer(text);
  if (!answer) throw std::runtime_error("tellonavd does not answer. See `journalctl -u tellonavd`.");
  return *answer;
}

}  // namespace tellonav
