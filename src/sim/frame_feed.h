// Delivers rendered frames to the real daemon in real time.
#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "camera/file_descriptor.h"
#include "sim/camera.h"
#include "sim/video_link.h"

namespace tellonav::sim {

/// Renders exposures on its own thread. When a frame is as old as the camera's latency, it is written into the FIFO,
/// or becomes available as the Tello's video.
class FrameFeed {
 public:
  /// Makes the FIFO if the configuration names one. Throws InputError.
  FrameFeed(const Setup& setup, const Scenario& scenario);
  FrameFeed(const FrameFeed&) = delete;
  FrameFeed& operator=(const FrameFeed&) = delete;
  ~FrameFeed();

  /// `exposed_at_s` is on the monotonic clock.
  void add(const Exposure& exposure, double exposed_at_s);
  std::vector<std::string> take_video();
  /// Something has read a frame from the FIFO.
  bool was_read() const { return was_read_; }

 private:
  void run();
  void write_frame(const Exposure& exposure, double due_s);
  bool write(std::string_view bytes);

  CameraSettings settings_;
  double latency_s_;
  Camera camera_;
  std::optional<VideoLink> video_;
  FileDescriptor fifo_;
  std::atomic<bool> stopping_ = false;
  std::atomic<bool> was_read_ = false;
  std::mutex mutex_;
  std::condition_variable added_;
  std::deque<std::pair<Exposure, double>> waiting_;
  std::deque<std::pair<std::string, double>> datagrams_;
  std::thread thread_;
};

void sleep_until(double time_s);

}  // namespace tellonav::sim
