#include "control/control_client.h"

#include <fmt/core.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <array>
#include <stdexcept>

namespace tellonav {
namespace {

constexpr const char* kNoAnswer = "tellonavd does not answer. See `journalctl -u tellonavd`.";

void set_timeout(const FileDescriptor& socket, int seconds) {
  const timeval timeout{seconds, 0};
  for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO})
    ::setsockopt(socket.get(), SOL_SOCKET, option, &timeout, sizeof timeout);
}

}  // namespace

ControlConnection::ControlConnection(const std::string& path)
    : socket_(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
  set_timeout(socket_, 3);
  sockaddr_un address{.sun_family = AF_UNIX};
  path.copy(address.sun_path, sizeof address.sun_path - 1);
  if (::connect(socket_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
    throw std::runtime_error(
        errno == EACCES
            ? fmt::format("{} is closed to this user. Use sudo, or join the group tellonav and log in again.", path)
            : fmt::format("tellonavd is not running at {}. Start it, or give its configuration with --config.", path));
  }
}

std::string ControlConnection::ask(std::string_view line, bool reads_route) {
  set_timeout(socket_, reads_route ? 60 : 3);  // A large route takes long on a Pi.
  const std::string whole = std::string(line) + "\n";
  ::send(socket_.get(), whole.data(), whole.size(), MSG_NOSIGNAL);
  return receive_line();
}

void ControlConnection::receive_more() {
  std::array<char, 16384> chunk{};
  const ssize_t got = ::read(socket_.get(), chunk.data(), chunk.size());
  if (got == 0 || (got < 0 && errno != EINTR)) throw std::runtime_error(kNoAnswer);
  received_.append(chunk.data(), std::max<ssize_t>(got, 0));
}

std::string ControlConnection::receive_line() {
  while (received_.find('\n') == std::string::npos) receive_more();
  std::string line = receive_bytes(received_.find('\n') + 1);
  line.pop_back();
  return line;
}

std::string ControlConnection::receive_bytes(std::size_t count) {
  while (received_.size() < count) receive_more();
  std::string bytes = received_.substr(0, count);
  received_.erase(0, count);
  return bytes;
}

ControlAnswer ask_daemon(const std::string& path, const ControlRequest& request) {
  const auto answer = parse_control_answer(
      ControlConnection(path).ask(to_line(request), request.names_route() || request.command == "reload"));
  if (!answer) throw std::runtime_error(kNoAnswer);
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
