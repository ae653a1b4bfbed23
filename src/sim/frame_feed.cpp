#include "sim/frame_feed.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/stat.h>

#include <cstring>
#include <filesystem>

#include "camera/frame_source.h"
#include "camera/y4m.h"

namespace tellonav::sim {
namespace {

void make_fifo(const Config& config) {
  const auto fail = [&](const std::string& message) { throw InputError(config.file, config.camera_line, message); };
  if (config.camera.source != CameraSource::y4m)
    fail("the simulator cannot stand in for libcamera. Set camera.source to tello, or to y4m with a camera.path.");
  const std::filesystem::path path = config.camera.path;
  std::error_code error;
  if (std::filesystem::is_fifo(path, error)) return;
  if (std::filesystem::exists(path, error))
    fail(config.camera.path + " is not a FIFO, and is left as it is. Set camera.path to a new name.");
  std::filesystem::create_directories(path.parent_path(), error);
  if (::mkfifo(path.c_str(), 0600) != 0)
    fail(fmt::format("cannot make {}: {}. Change camera.path.", config.camera.path, std::strerror(errno)));
}

}  // namespace

void sleep_until(double time_s) {
  std::this_thread::sleep_for(std::chrono::duration<double>(time_s - monotonic_now_s()));
}

FrameFeed::FrameFeed(const Setup& setup, const Scenario& scenario)
    : settings_(setup.config.camera), latency_s_(scenario.true_latency_s(settings_)), camera_(setup, scenario) {
  if (settings_.source == CameraSource::tello) {
    video_.emplace(settings_, scenario.video_loss, scenario.seed);
  } else {
    make_fifo(setup.config);
  }
  thread_ = std::thread([this] { run(); });
}

FrameFeed::~FrameFeed() {
  stopping_ = true;
  thread_.join();
}

void FrameFeed::add(const Exposure& exposure, double exposed_at_s) {
  const std::scoped_lock lock(mutex_);
  waiting_.emplace_back(exposure, exposed_at_s + latency_s_);
  added_.notify_one();
}

std::vector<std::string> FrameFeed::take_video() {
  std::vector<std::string> due;
  const std::scoped_lock lock(mutex_);
  for (; !datagrams_.empty() && datagrams_.front().second <= monotonic_now_s(); datagrams_.pop_front()) {
    due.push_back(std::move(datagrams_.front().first));
  }
  return due;
}

bool FrameFeed::write(std::string_view bytes) {
  while (!bytes.empty() && !stopping_) {
    pollfd request{fifo_.get(), POLLOUT, 0};
    ::poll(&request, 1, 100);
    const ssize_t written = ::write(fifo_.get(), bytes.data(), bytes.size());
    if (written < 0 && errno != EAGAIN && errno != EINTR) return false;
    bytes.remove_prefix(std::max<ssize_t>(written, 0));
  }
  return true;
}

void FrameFeed::write_frame(const Exposure& exposure, double due_s) {
  std::string bytes;
  if (!fifo_) {
    fifo_ = FileDescriptor(::open(settings_.path.c_str(), O_WRONLY | O_NONBLOCK | O_CLOEXEC));
    if (!fifo_) return;  // No one is reading yet.
    was_read_ = true;
    ::fcntl(fifo_.get(), F_SETPIPE_SZ, 1 << 20);
    bytes = y4m_header(settings_.size.width, settings_.size.height, settings_.frame_rate);
  }
  bytes += y4m_frame(camera_.render(exposure).view());
  sleep_until(due_s);
  if (!write(bytes)) fifo_ = FileDescriptor();
}

void FrameFeed::run() {
  const double encoding_s = video_ ? 0.1 : 0.0;  // An exposure is skipped if it could no longer be ready in time.
  while (!stopping_) {
    std::unique_lock lock(mutex_);
    if (!added_.wait_for(lock, std::chrono::milliseconds(100), [this] { return !waiting_.empty(); })) continue;
    while (waiting_.size() > 1 && waiting_[0].second < monotonic_now_s() + encoding_s) waiting_.pop_front();
    const auto [exposure, due_s] = waiting_.front();
    waiting_.pop_front();
    lock.unlock();
    if (!video_) {
      write_frame(exposure, due_s);
      continue;
    }
    std::vector<std::string> sent = video_->send(camera_.render(exposure).view(), exposure.loses_key_frame);
    lock.lock();
    for (std::string& datagram : sent) datagrams_.emplace_back(std::move(datagram), due_s);
  }
}

}  // namespace tellonav::sim
