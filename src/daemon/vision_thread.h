#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <thread>

#include "camera/frame_source.h"
#include "config/setup.h"
#include "flight/ring.h"
#include "localize/fix.h"

namespace tellonav {

/// Locates the camera's newest frame, over and over, at a lower priority than the control loop.
class VisionThread {
 public:
  struct Result {
    double ready_at_s = 0.0;
    Fix fix;
  };
  using Results = Ring<Result, 16>;
  using OnFrame = std::function<void(const Frame&, const Fix&)>;

  /// `setup` must outlive it. `on_frame` is called on the new thread.
  VisionThread(const Setup& setup, std::unique_ptr<FrameSource> camera, OnFrame on_frame);
  ~VisionThread();

  /// Moves the results since the last call into `results`.
  void take(Results& results);
  /// As in Frame, for the frames from now on.
  void set_max_crop_shift(double angle_rad) { max_crop_shift_rad_ = static_cast<float>(angle_rad); }
  void want_large_frames(bool wanted) { wants_large_frames_ = wanted; }

 private:
  void run(const Setup& setup);

  std::unique_ptr<FrameSource> camera_;
  OnFrame on_frame_;
  std::atomic<bool> stopping_ = false;
  std::atomic<float> max_crop_shift_rad_ = 0.0F;
  std::atomic<bool> wants_large_frames_ = false;
  std::mutex mutex_;
  Results results_;
  std::thread thread_;
};

}  // namespace tellonav
