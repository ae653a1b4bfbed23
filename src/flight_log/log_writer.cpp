#include "flight_log/log_writer.h"

#include <fcntl.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <cstring>

#include "camera/frame_source.h"
#include "camera/y4m.h"

namespace tellonav {
namespace {

constexpr std::size_t kBufferBytes = 1U << 20U;  // Some forty seconds of flight.
constexpr std::size_t kMaxMarks = 64;
constexpr double kSyncPeriodS = 1.0;
constexpr double kFramesShareOfQuota = 0.8;  // So that frames never crowd out the log.

FileDescriptor create(const std::string& path) {
  FileDescriptor file(::open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644));
  if (!file) spdlog::error("cannot write {}: {}. The flight goes on without it.", path, std::strerror(errno));
  return file;
}

}  // namespace

LogWriter::LogWriter(LogFolder folder, double frames_per_s, std::function<void(bool)> on_flight)
    : folder_(std::move(folder)), frames_per_s_(frames_per_s), on_flight_(std::move(on_flight)) {
  filling_.bytes.reserve(kBufferBytes);
  filling_.marks.reserve(kMaxMarks);
  thread_ = std::thread([this] { run(); });
}

LogWriter::~LogWriter() {
  {
    const std::scoped_lock lock(mutex_);
    stopping_ = true;
  }
  wake_.notify_one();
  thread_.join();
}

void LogWriter::mark(bool begins) {
  in_flight_ = begins;
  flight_number_ += static_cast<long>(begins);
  const std::scoped_lock lock(mutex_);
  if (filling_.marks.size() < kMaxMarks) filling_.marks.emplace_back(filling_.bytes.size(), begins);
  wake_.notify_one();
}

bool LogWriter::append(std::string_view bytes) {
  const std::scoped_lock lock(mutex_);
  // The start of a log holds the free space, which may be larger than the buffer. The buffer then grows.
  if (filling_.bytes.size() + std::min(bytes.size(), kBufferBytes / 2) > kBufferBytes) return false;
  filling_.bytes.append(bytes);
  return true;
}

void LogWriter::offer(const Frame& frame) {
  if (frames_per_s_ <= 0.0 || !in_flight_ || frame_waiting_ || frame.exposed_at_s < next_frame_s_) return;
  next_frame_s_ = std::max(next_frame_s_ + 1.0 / frames_per_s_, frame.exposed_at_s + 0.5 / frames_per_s_);
  frame_.resize(frame.image.width, frame.image.height);
  for (int y = 0; y < frame_.height; ++y) {
    std::copy_n(frame.image.row(y), frame_.width, frame_.pixels.data() + std::ptrdiff_t{y} * frame_.width);
  }
  frame_index_ = frame.index;
  frame_waiting_ = true;
  wake_.notify_one();
}

void LogWriter::write(FileDescriptor& file, std::string_view bytes, double share) {
  if (!file || bytes.empty()) return;
  const char* problem = folder_.claim(bytes.size(), share) ? nullptr : "log.quota_mb is used up";
  if (problem == nullptr && !write_all(file.get(), bytes)) problem = std::strerror(errno);
  if (problem == nullptr) return;
  spdlog::error("stopped writing {}.{}: {}. The flight goes on without it.", stem_, &file == &log_ ? "ulg" : "y4m",
                problem);
  file = FileDescriptor();
  has_failed_ = !log_;
}

void LogWriter::open_flight() {
  on_flight_(true);
  stem_ = folder_.begin_flight();
  log_ = create(stem_ + ".ulg");
  video_ = frames_per_s_ > 0.0 ? create(stem_ + ".y4m") : FileDescriptor();
  has_failed_ = !log_;
  video_begun_ = false;
  if (log_) spdlog::info("logging to {}.ulg", stem_);
  // The new names must survive a power cut too.
  const FileDescriptor folder(::open(std::filesystem::path(stem_).parent_path().c_str(), O_RDONLY | O_CLOEXEC));
  ::fsync(folder.get());
}

void LogWriter::close_flight() {
  for (FileDescriptor* file : {&log_, &video_}) {
    if (*file) ::fdatasync(file->get());
    *file = FileDescriptor();
  }
}

void LogWriter::write_frame() {
  if (!std::exchange(video_begun_, true))
    write(video_, y4m_header(frame_.width, frame_.height, frames_per_s_), kFramesShareOfQuota);
  write(video_, y4m_frame(frame_.view(), " Xframe=" + std::to_string(frame_index_)), kFramesShareOfQuota);
  frame_waiting_ = false;
}

void LogWriter::run() {
  Batch batch;
  batch.bytes.reserve(kBufferBytes);
  batch.marks.reserve(kMaxMarks);
  double synced_at_s = 0.0;
  for (bool stopping = false; !stopping;) {
    {
      std::unique_lock lock(mutex_);
      wake_.wait_for(lock, std::chrono::milliseconds(200),
                     [this] { return stopping_ || frame_waiting_ || !filling_.marks.empty(); });
      std::swap(batch, filling_);
      stopping = stopping_;
    }
    std::size_t done = 0;
    for (const auto& [offset, begins] : batch.marks) {
      write(log_, std::string_view(batch.bytes).substr(done, offset - done), 1.0);
      done = offset;
      close_flight();
      begins ? open_flight() : on_flight_(false);
    }
    write(log_, std::string_view(batch.bytes).substr(done), 1.0);
    batch.bytes.clear();
    batch.marks.clear();
    if (frame_waiting_) write_frame();
    if (log_ && monotonic_now_s() - synced_at_s >= kSyncPeriodS) {
      ::fdatasync(log_.get());
      synced_at_s = monotonic_now_s();
    }
  }
  close_flight();
}

}  // namespace tellonav
