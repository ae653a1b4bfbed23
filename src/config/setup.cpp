#include "config/setup.h"

#include <fmt/core.h>

#include <filesystem>

#include "camera/frame_source.h"
#include "camera/y4m.h"
#include "config/calibration_file.h"
#include "config/map_file.h"
#include "config/route_file.h"

namespace tellonav {
namespace {

constexpr int kDefaultWidthPx = 640;

}  // namespace

void match_camera(Config& config, const CalibrationFile& file) {
  CameraSettings& camera = config.camera;
  const Calibration& calibration = file.calibration;
  const auto fail = [&](const std::string& message) {
    throw InputError(config.file, config.calibration.line, message);
  };
  if (file.sensor_mode && camera.sensor_mode && *file.sensor_mode != *camera.sensor_mode) {
    fail(fmt::format(
        "the calibration was made in sensor mode {}x{}, not {}x{}, so it has another field of view. Remove "
        "camera.sensor_mode, or calibrate again.",
        file.sensor_mode->width, file.sensor_mode->height, camera.sensor_mode->width, camera.sensor_mode->height));
  }
  if (file.sensor_mode) camera.sensor_mode = file.sensor_mode;

  std::error_code error;
  if (camera.source == CameraSource::y4m && std::filesystem::is_regular_file(camera.path, error)) {
    try {
      const Y4mReader reader = open_y4m_file(camera.path);
      camera.size = {reader.width(), reader.height()};
    } catch (const CameraError& bad_video) {
      throw InputError(config.file, config.camera_line, bad_video.what());
    }
  } else if (!config.camera_size_given && calibration.width > 0) {
    const int width =
        camera.source == CameraSource::y4m ? calibration.width : std::min(calibration.width, kDefaultWidthPx);
    camera.size = {width, (width * calibration.height + calibration.width / 2) / calibration.width};
  } else if (!config.camera_size_given && !resized(calibration, camera.size.width, camera.size.height) &&
             camera.source == CameraSource::y4m) {
    camera.size = {2 * static_cast<int>(calibration.cx), 2 * static_cast<int>(calibration.cy)};  // Until frames say.
  }
  if (!resized(calibration, camera.size.width, camera.size.height)) fail(describe_mismatch(calibration, camera.size));
}

TextFile read_named_file(const Config& config, const NamedFile& file) {
  try {
    return read_text_file(file.path);
  } catch (const InputError& error) {
    throw InputError(config.file, file.line, error.what());
  }
}

Calibration Setup::camera_calibration() const {
  return resized(calibration, config.camera.size.width, config.camera.size.height).value_or(calibration);
}

Setup load_setup(const std::string& config_path, const std::string& route_path) {
  const TextFile config_text = read_text_file(config_path);
  Config config = parse_config(config_text);
  const TextFile calibration_text = read_named_file(config, config.calibration);
  const CalibrationFile calibration = parse_calibration(calibration_text);
  match_camera(config, calibration);
  const TextFile map_text = read_named_file(config, config.map);
  MarkerMap map = parse_map(map_text);
  Route route = parse_route(route_path.empty() ? read_named_file(config, config.route) : read_text_file(route_path));
  if (!route_path.empty()) config.route.path = route_path;
  return {std::move(config),
          calibration.calibration,
          std::move(map),
          std::move(route),
          {{"configuration", config_text.text}, {"calibration", calibration_text.text}, {"map", map_text.text}}};
}

}  // namespace tellonav
