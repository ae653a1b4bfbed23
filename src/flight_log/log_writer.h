#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

#include "camera/file_descriptor.h"
#include "camera/image.h"
#include "flight_log/date.h"
#include "flight_log/log_folder.h"
#include "flight_log/log_sink.h"

namespace tellonav {

/// Writes flight logs, and frames beside them, on a thread of its own. A slow or full disk costs data, never time.
class LogWriter final : public LogSink {
 public:
  /// `on_flight` is called on the writing thread, with true as a flight begins and false once it has ended.
  LogWriter(LogFolder folder, double frames_per_s, std::function<void(bool)> on_flight);
  /// Writes what is left.
  ~LogWriter() override;

  void begin_flight() override { mark(true); }
  bool append(std::string_view bytes) override;
  void end_flight() override { mark(false); }
  std::string date() const override { return format_date(); }
  /// Of the latest flight to begin. Call it on the control loop.
  long flight_number() const { return flight_number_; }

  /// From the vision thread. Keeps the frame if a flight is under way, one is due, and the last has been written.
  void offer(const Frame& frame);

  /// Of the latest flight.
  bool has_failed() const { return has_failed_; }

 private:
  struct Batch {
    std::string bytes;
    std::vector<std::pair<std::size_t, bool>> marks;  // Where in the bytes a flight begins (true) or ends.
  };

  void mark(bool begins);
  void run();
  void open_flight();
  void close_flight();
  void write_frame();
  /// Closes the file for good if the bytes cannot be written.
  void write(FileDescriptor& file, std::string_view bytes, double share);

  LogFolder folder_;
  long flight_number_ = folder_.last_number();
  double frames_per_s_;
  std::function<void(bool)> on_flight_;

  std::mutex mutex_;
  std::condition_variable wake_;
  Batch filling_;
  bool stopping_ = false;

  std::atomic<bool> in_flight_ = false;
  std::atomic<bool> frame_waiting_ = false;  // While set, the writing thread owns the next two.
  GreyImage frame_;
  std::int64_t frame_index_ = 0;
  double next_frame_s_ = 0.0;

  std::string stem_;
  FileDescriptor log_;
  FileDescriptor video_;
  bool video_begun_ = false;
  std::atomic<bool> has_failed_ = false;
  std::thread thread_;
};

}  // namespace tellonav
