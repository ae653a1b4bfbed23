// A y4m file, played at its frame rate, or a FIFO, read as frames arrive.
#include <fcntl.h>
#include <poll.h>
#include <spdlog/spdlog.h>

#include <atomic>
#include <cstring>
#include <filesystem>
#include <thread>

#include "camera/file_descriptor.h"
#include "camera/sources.h"
#include "camera/threaded_source.h"
#include "camera/y4m.h"

namespace tellonav {
namespace {

using namespace std::chrono_literals;

class Y4mSource final : public ThreadedSource {
 public:
  explicit Y4mSource(const CameraSettings& camera) : ThreadedSource(camera) {
    std::error_code error;
    if (std::filesystem::is_fifo(settings().path, error)) {
      thread_ = std::thread([this] { read_fifo(); });
    } else {
      Y4mReader opened = open_y4m_file(camera.path);
      sensor_mode_ = opened.sensor_mode();
      thread_ = std::thread([this, reader = std::move(opened)]() mutable { play_file(reader); });
    }
  }

  ~Y4mSource() override {
    stopping_ = true;
    thread_.join();
  }

  std::optional<Size> sensor_mode() const override { return sensor_mode_; }

 private:
  void play_file(Y4mReader& reader) {
    try {
      for (double due_s = monotonic_now_s(); !stopping_ && reader.next(canvas(), chroma_canvas());
           due_s += 1.0 / reader.frame_rate()) {
        while (!stopping_ && monotonic_now_s() < due_s) {
          std::this_thread::sleep_for(std::chrono::duration<double>(std::min(due_s - monotonic_now_s(), 0.1)));
        }
        publish(due_s);
      }
      spdlog::info("{}: ended after {} frames", settings().path, published());
    } catch (const CameraError& error) {
      spdlog::error("{}", error.what());
    }
    finish();
  }

  std::size_t read_some(int fifo, std::uint8_t* bytes, std::size_t size) const {
    while (!stopping_) {
      pollfd request{fifo, POLLIN, 0};
      if (::poll(&request, 1, 100) <= 0) continue;
      const ssize_t got = ::read(fifo, bytes, size);
      if (got >= 0 || (errno != EAGAIN && errno != EINTR)) return std::max<ssize_t>(got, 0);
    }
    return 0;
  }

  /// Each writer in turn sends a header, then frames.
  void read_fifo() {
    std::string last_error;
    for (; !stopping_; std::this_thread::sleep_for(100ms)) {
      try {
        const FileDescriptor fifo(::open(settings().path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
        if (!fifo) throw CameraError(settings().path + ": " + std::strerror(errno) + ". Check camera.path.");
        Y4mReader reader(settings().path,
                         [&](std::uint8_t* bytes, std::size_t size) { return read_some(fifo.get(), bytes, size); });
        while (reader.next(canvas(), chroma_canvas())) publish(monotonic_now_s());
      } catch (const CameraError& error) {
        if (!stopping_ && std::exchange(last_error, error.what()) != error.what()) spdlog::error("{}", error.what());
      }
    }
  }

  std::optional<Size> sensor_mode_;
  std::atomic<bool> stopping_ = false;
  std::thread thread_;
};

}  // namespace

std::unique_ptr<FrameSource> open_y4m(const CameraSettings& settings) { return std::make_unique<Y4mSource>(settings); }

}  // namespace tellonav
