#pragma once

#include <condition_variable>
#include <mutex>

#include "camera/frame_source.h"

namespace tellonav {

/// A source whose own thread drains a stream, so that a slow consumer neither blocks the writer nor ages the
/// timestamps.
class ThreadedSource : public FrameSource {
 public:
  const Frame* next(std::chrono::milliseconds timeout) final {
    std::unique_lock lock(mutex_);
    if (!arrived_.wait_for(lock, timeout, [this] { return has_newest_; })) return nullptr;
    has_newest_ = false;
    std::swap(newest_, taken_);
    taken_.frame.image = taken_.image.view();
    taken_.frame.chroma = taken_.chroma.view();
    return &taken_.frame;
  }

  bool ended() const final {
    const std::scoped_lock lock(mutex_);
    return finished_ && !has_newest_;
  }

 protected:
  // All of these are for the source's thread.
  explicit ThreadedSource(CameraSettings settings) : settings_(std::move(settings)) {}

  const CameraSettings& settings() const { return settings_; }
  GreyImage& canvas() { return filling_.image; }
  GreyImage& chroma_canvas() { return filling_.chroma; }
  std::int64_t published() const { return count_; }

  /// Makes the canvas the newest frame.
  void publish(double arrived_at_s, bool damaged = false) {
    filling_.frame = {{}, arrived_at_s - settings_.latency_s, settings_.readout_s.value_or(0.0), count_++, damaged};
    const std::scoped_lock lock(mutex_);
    std::swap(filling_, newest_);
    has_newest_ = true;
    arrived_.notify_one();
  }

  void finish() {
    const std::scoped_lock lock(mutex_);
    finished_ = true;
  }

 private:
  struct Slot {
    GreyImage image;
    GreyImage chroma;
    Frame frame;
  };

  CameraSettings settings_;
  std::int64_t count_ = 0;
  Slot filling_;
  Slot taken_;  // The consumer's.
  mutable std::mutex mutex_;
  std::condition_variable arrived_;
  Slot newest_;
  bool has_newest_ = false;
  bool finished_ = false;
};

}  // namespace tellonav
