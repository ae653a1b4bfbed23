#include "daemon/frame_server.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

#include "camera/thread_priority.h"

namespace tellonav {
namespace {

constexpr int kFrameReaderNiceness = 39;  // The lowest priority, from any other.
constexpr int kWaitForAFrameMs = 2000;
constexpr std::size_t kMaxCameraRequestBytes = 1000;

bool send_all(int socket, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t sent = ::send(socket, bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (sent < 0 && errno != EINTR) return false;
    bytes.remove_prefix(std::max<ssize_t>(sent, 0));
  }
  return true;
}

/// Until `received` holds a whole line.
bool receive_line(int socket, std::string& received) {
  std::array<char, 256> bytes{};
  while (received.find('\n') == std::string::npos) {
    const ssize_t got = ::read(socket, bytes.data(), bytes.size());
    if (got == 0 || (got < 0 && errno != EINTR) || received.size() > kMaxCameraRequestBytes) return false;
    received.append(bytes.data(), std::max<ssize_t>(got, 0));
  }
  return true;
}

}  // namespace

FrameServer::~FrameServer() {
  for (Reader& reader : readers_) {
    if (!reader.thread.joinable()) continue;
    ::shutdown(reader.socket.get(), SHUT_RDWR);
    reader.thread.join();
  }
}

bool FrameServer::has_room() const {
  return std::any_of(readers_.begin(), readers_.end(), [](const Reader& reader) { return !reader.is_running; });
}

void FrameServer::add(FileDescriptor socket, std::string greeting) {
  for (Reader& reader : readers_) {
    if (reader.is_running) continue;
    if (reader.thread.joinable()) reader.thread.join();
    if (!reader.filled) reader.filled = FileDescriptor(::eventfd(0, EFD_CLOEXEC));
    if (!reader.filled) return;
    reader.socket = std::move(socket);
    ::fcntl(reader.socket.get(), F_SETFL, 0);  // It blocks from now on.
    reader.is_running = true;
    reader.thread = std::thread([this, &reader, greeting = std::move(greeting)] { serve(reader, greeting); });
    return;
  }
}

void FrameServer::offer(const Frame& frame, const Fix& fix) {
  for (Reader& reader : readers_) {
    if (!reader.wants_frame.load(std::memory_order_relaxed) || !reader.wants_frame.exchange(false)) continue;
    reader.snapshot.copy(frame, fix, reader.detail);
    reader.snapshot.exposed_at_s -= started_at_s_;
    const std::uint64_t one = 1;
    std::ignore = ::write(reader.filled.get(), &one, sizeof one);
  }
}

const Snapshot* FrameServer::next_frame(Reader& reader, Snapshot::Detail detail) {
  reader.detail = detail;
  reader.wants_frame = true;
  std::array<pollfd, 2> events{{{reader.filled.get(), POLLIN, 0}, {reader.socket.get(), 0, 0}}};
  ::poll(events.data(), events.size(), kWaitForAFrameMs);
  if (reader.wants_frame.exchange(false)) return nullptr;
  for (std::uint64_t count = 0; count == 0;) std::ignore = ::read(reader.filled.get(), &count, sizeof count);
  return &reader.snapshot;
}

void FrameServer::serve(Reader& reader, const std::string& greeting) const {
  lower_thread_priority(kFrameReaderNiceness);
  const int socket = reader.socket.get();
  std::string received;
  for (bool is_open = send_all(socket, greeting + "\n"); is_open && receive_line(socket, received);) {
    const std::size_t end = received.find('\n');
    is_open =
        send_all(socket, answer_camera_request(std::string_view(received).substr(0, end), *setup_,
                                               [&](Snapshot::Detail detail) { return next_frame(reader, detail); }));
    received.erase(0, end + 1);
  }
  ::shutdown(socket, SHUT_RDWR);
  reader.snapshot = {};
  reader.is_running = false;
}

}  // namespace tellonav
