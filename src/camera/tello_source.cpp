// The drone's own camera. The program that holds the command link must send `streamon`.
#include <arpa/inet.h>
#include <poll.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstring>
#include <thread>

#include "camera/file_descriptor.h"
#include "camera/sources.h"
#include "camera/tello_video.h"
#include "camera/threaded_source.h"

namespace tellonav {
namespace {

class TelloSource final : public ThreadedSource {
 public:
  explicit TelloSource(const CameraSettings& camera)
      : ThreadedSource(camera), socket_(::socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)) {
    ::inet_pton(AF_INET, camera.drone_host.c_str(), &drone_);
    const sockaddr_in address{
        .sin_family = AF_INET,
        .sin_port = htons(camera.video_port),
        .sin_addr = {htonl(camera.drone_host.starts_with("127.") ? INADDR_LOOPBACK : INADDR_ANY)}};
    const int buffer_bytes = 1 << 20;
    const int on = 1;
    ::setsockopt(socket_.get(), SOL_SOCKET, SO_RCVBUF, &buffer_bytes, sizeof buffer_bytes);
    ::setsockopt(socket_.get(), SOL_SOCKET, SO_TIMESTAMP, &on, sizeof on);
    if (::bind(socket_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
      throw CameraError("cannot open UDP port " + std::to_string(camera.video_port) + " (tello.video_port): " +
                        std::strerror(errno) + ". Stop the other program that takes the Tello's video.");
    }
    thread_ = std::thread([this] { run(); });
  }

  ~TelloSource() override {
    stopping_ = true;
    thread_.join();
  }

 private:
  /// Uses the kernel's timestamp, so that a decoder that has fallen behind does not make frames look fresh.
  static double waited_s(msghdr& message) {
    const cmsghdr* header = CMSG_FIRSTHDR(&message);
    if (header == nullptr) return 0.0;
    timeval stamp{};
    std::memcpy(&stamp, CMSG_DATA(header), sizeof stamp);
    const double now_s = std::chrono::duration<double>(std::chrono::system_clock::now().time_since_epoch()).count();
    return std::clamp(now_s - static_cast<double>(stamp.tv_sec) - 1e-6 * static_cast<double>(stamp.tv_usec), 0.0, 1.0);
  }

  void run() {
    std::array<char, 2048> datagram{};
    alignas(cmsghdr) std::array<char, 64> control{};
    while (!stopping_) {
      sockaddr_in sender{};
      iovec part{datagram.data(), datagram.size()};
      msghdr message{&sender, sizeof sender, &part, 1, control.data(), control.size()};
      const ssize_t size = ::recvmsg(socket_.get(), &message, 0);
      if (size < 0) {
        pollfd request{socket_.get(), POLLIN, 0};
        ::poll(&request, 1, 100);
      } else if (sender.sin_addr.s_addr == drone_.s_addr) {
        const double arrived_at_s = monotonic_now_s() - waited_s(message);
        if (video_.add({datagram.data(), static_cast<std::size_t>(size)}, canvas(), &chroma_canvas()))
          publish(arrived_at_s, video_.damaged());
      }
    }
  }

  TelloVideo video_;
  FileDescriptor socket_;
  in_addr drone_{};
  std::atomic<bool> stopping_ = false;
  std::thread thread_;
};

}  // namespace

std::unique_ptr<FrameSource> open_tello(const CameraSettings& settings) {
  return std::make_unique<TelloSource>(settings);
}

}  // namespace tellonav
