// A y4m file, played at its frame rate, or a FIFO, read as frames arrive.
#include <fcntl.h>
#include <poll.h>
#include <spdlog/spdlog.h>

#include <atomic>
#include <condition_variable>
#include <cstring>
#include <filesystem>
#include <mutex>
#include <thread>

#include "camera/file_descriptor.h"
#include "camera/sources.h"
#include "camera/y4m.h"

namespace tellonav {
namespace {

using namespace std::chrono_literals;

/// A thread of its own drains the stream, so that a slow consumer neither blocks the writer nor ages the timestamps.
class Y4mSource final : public FrameSource {
 public:
  explicit Y4mSource(CameraSettings settings) : settings_(std::move(settings)) {
    std::error_code error;
    if (std::filesystem::is_fifo(settings_.path, error)) {
      thread_ = std::thread([this] { read_fifo(); });
    } else {
      thread_ = std::thread([this, reader = open_y4m_file(settings_.path)]() mutable { play_file(reader); });
    }
  }

  ~Y4mSource() override {
    stopping_ = true;
    thread_.join();
  }

  const Frame* next(std::chrono::milliseconds timeout) override {
    std::unique_lock lock(mutex_);
    if (!arrived_.wait_for(lock, timeout, [this] { return has_newest_; })) return nullptr;
    has_newest_ = false;
    std::swap(newest_, taken_);
    taken_.frame.image = taken_.image.view();
    return &taken_.frame;
  }

  bool ended() const override {
    const std::lock_guard lock(mutex_);
    return file_ended_ && !has_newest_;
  }

 private:
  struct Slot {
    GreyImage image;
    Frame frame;
  };

  void publish(double arrived_at_s) {
    filling_.frame = {{}, arrived_at_s - settings_.latency_s, settings_.readout_s.value_or(0.0), count_++};
    const std::lock_guard lock(mutex_);
    std::swap(filling_, newest_);
    has_newest_ = true;
    arrived_.notify_one();
  }

  void play_file(Y4mReader& reader) {
    try {
      for (double due_s = monotonic_now_s(); !stopping_ && reader.next(filling_.image);
           due_s += 1.0 / reader.frame_rate()) {
        while (!stopping_ && monotonic_now_s() < due_s) {
          std::this_thread::sleep_for(std::chrono::duration<double>(std::min(due_s - monotonic_now_s(), 0.1)));
        }
        publish(due_s);
      }
      spdlog::info("{}: ended after {} frames", settings_.path, count_);
    } catch (const CameraError& error) {
      spdlog::error("{}", error.what());
    }
    const std::lock_guard lock(mutex_);
    file_ended_ = true;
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
        const FileDescriptor fifo(::open(settings_.path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
        if (!fifo) throw CameraError(settings_.path + ": " + std::strerror(errno) + ". Check camera.path.");
        Y4mReader reader(settings_.path,
                         [&](std::uint8_t* bytes, std::size_t size) { return read_some(fifo.get(), bytes, size); });
        while (reader.next(filling_.image)) publish(monotonic_now_s());
      } catch (const CameraError& error) {
        if (!stopping_ && std::exchange(last_error, error.what()) != error.what()) spdlog::error("{}", error.what());
      }
    }
  }

  CameraSettings settings_;
  std::atomic<bool> stopping_ = false;
  std::int64_t count_ = 0;
  Slot filling_;  // The reading thread's.
  Slot taken_;    // The consumer's.

  mutable std::mutex mutex_;
  std::condition_variable arrived_;
  Slot newest_;
  bool has_newest_ = false;
  bool file_ended_ = false;

  std::thread thread_;
};

}  // namespace

std::unique_ptr<FrameSource> open_y4m(const CameraSettings& settings) { return std::make_unique<Y4mSource>(settings); }

}  // namespace tellonav
