#include "config/standalone_camera.h"

#include <fmt/core.h>

#include <filesystem>

#include "config/setup.h"
#include "tello/connection.h"

namespace tellonav {
namespace {

class ConnectedTelloCamera final : public FrameSource {
 public:
  ConnectedTelloCamera(std::unique_ptr<FrameSource> camera, const TelloAddress& address)
      : camera_(std::move(camera)), connection_(address, true) {}

  const Frame* next(std::chrono::milliseconds timeout) override {
    const Frame* frame = camera_->next(timeout);
    if (frame != nullptr) connection_.on_video_frame();
    return frame;
  }
  bool ended() const override { return camera_->ended(); }
  std::optional<Size> sensor_mode() const override { return camera_->sensor_mode(); }

 private:
  std::unique_ptr<FrameSource> camera_;
  TelloConnection connection_;
};

}  // namespace

std::string advice_for_missing_frames(const Config& config) {
  if (config.camera.source == CameraSource::libcamera) return "Check the camera's cable.";
  if (config.camera.source == CameraSource::y4m) return "Check that a program is writing to camera.path.";
  const std::uint16_t port = config.tello.video_port;
  return fmt::format(
      "If the Tello is on a router's network (station mode) and has SDK 2.0, it sends no video: hold its power button "
      "for 5 s, and join its own Wi-Fi. Otherwise let UDP port {} through any firewall{}.",
      port, port == kUsualVideoPort ? "" : ", and remove tello.video_port unless the Tello has SDK 3.0");
}

std::unique_ptr<FrameSource> with_tello_connection(std::unique_ptr<FrameSource> camera, const Config& config) {
  if (config.camera.source != CameraSource::tello) return camera;
  require_drone_address(config);
  return std::make_unique<ConnectedTelloCamera>(std::move(camera), config.tello);
}

std::unique_ptr<FrameSource> open_camera_to_record(const Config& config) {
  if (config.camera.source == CameraSource::tello) require_drone_address(config);
  if (std::error_code error;
      std::filesystem::exists(config.calibration.path.substr(0, config.calibration.path.rfind(',')), error) ||
      std::filesystem::exists(config.calibration.path, error)) {
    try {
      Config matched = config;
      match_camera(matched, read_calibration(config.calibration.path));
      return open_camera(matched.camera);
    } catch (const ForeignCalibration&) {
      std::fprintf(stderr, "note: %s is for another sensor, and is not used.\n", config.calibration.path.c_str());
    } catch (const InputError& unusable) {
      std::fprintf(stderr, "note: the calibration is not used: %s\n", unusable.what());
    }
  }
  return open_camera(config.camera);
}

}  // namespace tellonav
