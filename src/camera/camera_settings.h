#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace tellonav {

struct Size {
  int width = 0;
  int height = 0;

  bool operator==(const Size&) const = default;
};

enum class CameraSource { libcamera, y4m, tello };

struct CameraSettings {
  CameraSource source = CameraSource::libcamera;
  std::string path;
  double latency_s = 0.0;
  std::optional<double> readout_s;  ///< By default the sensor's, where it is known, and otherwise zero.

  // For the Tello's own camera.
  std::string drone_host;
  std::uint16_t video_port = 11111;

  // For libcamera, and the size and rate for the simulator too.
  Size size{640, 480};
  bool size_is_set = false;  ///< By the user or a calibration. Otherwise it takes the shape of the sensor's mode.
  double frame_rate = 30.0;
  double exposure_s = 0.005;
  std::optional<double> gain;  ///< Automatic by default.
  std::optional<Size> sensor_mode;
  bool has_calibration = false;
  bool mode_is_calibrated = false;  ///< It comes from the calibration.
  double focus_m = 2.0;
  bool large_photos = true;  ///< Ask for a second stream, at about the size of the sensor's mode.
};

}  // namespace tellonav
