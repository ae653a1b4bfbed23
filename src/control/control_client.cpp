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
  const bool reads_route = request.route_text || request.command == "reload";  // A large one takes long on a Pi.
  const timeval timeout{reads_route ? 60 : 3, 0};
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
  for (ssize_t got = 0; (got = ::read(socket.get(), chunk.data(), chunk.size())) != 0;) {
    if (got < 0 && errno != EINTR) break;
    if (got > 0) text.append(chunk.data(), got);
  }
  const auto answer = parse_control_answer(text);
  if (!answer) throw std::runtime_error("tellonavd does not answer. See `journalctl -u tellonavd`.");
  return *answer;
}

ControlAnswer::TaskInfo wait_for_task(const std::string& path, TaskId id, const std::atomic<bool>& interrupted) {
  // A flood of other clients can make the daemon close a connection that waits.
  constexpr int kMaxFailures = 3;
  for (int failures = 0;;) {
    const bool cancels = interrupted;
    ControlAnswer answer;
    try {
      answer = ask_daemon(path, {.command = cancels ? "cancel" : "wait", .task_id = id});
      failures = 0;
    } catch (const std::runtime_error&) {
      if (++failures == kMaxFailures) throw;
      continue;
    }
    if (!answer.task) throw std::runtime_error(answer.message);
    if (cancels || answer.task->has_result()) return *answer.task;
  }
}

}  // namespace tellonav
