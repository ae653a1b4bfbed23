#pragma once

#include <chrono>
#include <memory>
#include <stdexcept>

#include "camera/camera_settings.h"
#include "camera/image.h"

namespace tellonav {

/// The message names the cause and the remedy.
class CameraError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The calibration was made in a sensor mode that this camera does not have.
class ForeignCalibration : public CameraError {
 public:
  using CameraError::CameraError;
};

/// The clock of every timestamp on board. A Pi has no real-time clock, so the date is never trusted.
inline double monotonic_now_s() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

/// A live camera. Frames that are not taken in time are dropped.
class FrameSource {
 public:
  virtual ~FrameSource() = default;

  /// The newest frame that has not been returned yet, or null after `timeout`. It lasts until the next call.
  /// Call it from one thread.
  virtual const Frame* next(std::chrono::milliseconds timeout) = 0;

  /// While this is on, some frames also have a large image, if the source can give one. Call it from that thread.
  virtual void want_large_frames(bool /*wanted*/) {}

  /// No frame will ever come again.
  virtual bool ended() const { return false; }
  /// The sensor mode in use, if the source has one.
  virtual std::optional<Size> sensor_mode() const { return std::nullopt; }
};

/// Starts capturing. Throws CameraError.
std::unique_ptr<FrameSource> open_camera(const CameraSettings& settings);

}  // namespace tellonav
