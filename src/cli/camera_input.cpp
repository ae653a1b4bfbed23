#include "cli/camera_input.h"

#include <filesystem>

#include "config/setup.h"

namespace tellonav::cli {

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

}  // namespace tellonav::cli
