#include "daemon/vision_thread.h"

#include <spdlog/spdlog.h>

#include "camera/thread_priority.h"
#include "config/calibration_file.h"
#include "localize/vision.h"

namespace tellonav {
namespace {

constexpr int kNiceness = 10;

void report_size(const Calibration& calibration, Size size) {
  if (!resized(calibration, size.width, size.height)) {
    spdlog::error("{}", describe_mismatch(calibration, size));
  } else if (calibration.width != size.width) {
    spdlog::info("{}", describe_resize(calibration, size));
  }
}

}  // namespace

VisionThread::VisionThread(const Setup& setup, std::unique_ptr<FrameSource> camera, OnFrame on_frame)
    : camera_(std::move(camera)), on_frame_(std::move(on_frame)), thread_([this, &setup] { run(setup); }) {}

VisionThread::~VisionThread() {
  stopping_ = true;
  thread_.join();
}

void VisionThread::take(Results& results) {
  const std::scoped_lock lock(mutex_);
  for (; results_.size() > 0; results_.pop()) results.push(results_[0]);
}

void VisionThread::run(const Setup& setup) {
  lower_thread_priority(kNiceness);
  try {
    Vision vision(setup.map, setup.calibration, Timing::real_time);
    Size size;
    bool told_of_other_lens = false;
    while (!stopping_) {
      camera_->want_large_frames(wants_large_frames_);
      const Frame* frame = camera_->next(std::chrono::milliseconds(100));
      if (frame == nullptr) continue;
      if (const Size seen{frame->image.width, frame->image.height}; std::exchange(size, seen) != seen)
        report_size(setup.calibration, size);
      Frame described = *frame;
      described.max_crop_shift_rad = max_crop_shift_rad_;
      const Fix fix = vision.locate(described);
      if (const Calibration* alternative = vision.likelier_calibration();
          alternative != nullptr && !std::exchange(told_of_other_lens, true))
        spdlog::warn("{}", describe_alternative_lens(setup.calibration, size, *alternative));
      {
        const std::scoped_lock lock(mutex_);
        results_.push({monotonic_now_s(), fix});
      }
      on_frame_(*frame, fix);
    }
  } catch (const std::exception& error) {
    spdlog::error("vision has stopped: {}", error.what());  // The control loop carries on, and lands.
  }
}

}  // namespace tellonav
