#include "config/setup.h"

#include <fmt/core.h>

#include <filesystem>

#include "camera/frame_source.h"
#include "camera/sensor_modes.h"
#include "camera/y4m.h"
#include "config/calibration_file.h"
#include "config/floor_check.h"
#include "config/map_file.h"
#include "config/route_file.h"
#include "landmarks/features/feature_map.h"
#include "mission/view_grid.h"

namespace tellonav {
namespace {

constexpr Size kTelloVideoSize{960, 720};

CalibrationFile read_named_calibration(const Config& config) {
  try {
    return read_calibration(config.calibration.path);
  } catch (const InputError& error) {
    if (std::error_code ignored; std::filesystem::is_regular_file(config.calibration.path, ignored)) throw;
    throw InputError(config.file, config.calibration.line, error.what());
  }
}

void check_map(const Config& config, const LandmarkMap& map, std::vector<std::string>& warnings) {
  const FeatureMap* features = map.features();
  if (features != nullptr && !features->metric) {
    throw InputError(config.file, config.map.line,
                     config.map.path + (features->up_is_uncertain
                                            ? " is from poses that did not seem to have z up, so it cannot be flown "
                                              "in. Make it again with --anchor, --distance or --point; or --z-up."
                                            : " has no metric scale, so it cannot be flown in. Make it again with "
                                              "--anchor, --distance or --point."));
  }
  if (features != nullptr && features->up_is_uncertain) {
    warnings.push_back(config.map.path +
                       ": its poses did not seem to have z up, and --z-up said that they do. Lift the drone, and see "
                       "that z rises.");
  }
  if (const std::string reversible = describe_reversible(map.reversible_ids()); !reversible.empty())
    warnings.push_back(config.map.path + ": " + reversible);
}

}  // namespace

void match_camera(Config& config, const CalibrationFile& file) {
  CameraSettings& camera = config.camera;
  const Calibration& calibration = file.calibration;
  const auto fail = [&](const std::string& message) {
    throw InputError(config.file, config.calibration.line, message);
  };
  if (file.sensor_mode && camera.sensor_mode && *file.sensor_mode != *camera.sensor_mode) {
    fail(describe_other_mode(*file.sensor_mode, *camera.sensor_mode) +
         " Remove camera.sensor_mode, or calibrate again.");
  }
  if (file.sensor_mode) camera.sensor_mode = file.sensor_mode;
  camera.has_calibration = true;
  camera.mode_is_calibrated = file.sensor_mode.has_value();

  std::error_code error;
  if (camera.source == CameraSource::y4m && std::filesystem::is_regular_file(camera.path, error)) {
    try {
      const Y4mReader reader = open_y4m_file(camera.path);
      camera.size = {reader.width(), reader.height()};
      if (const auto mode = reader.sensor_mode(); mode && file.sensor_mode && *mode != *file.sensor_mode) {
        fail(describe_other_mode(*file.sensor_mode, *mode) + " Calibrate in the mode of camera.path.");
      }
    } catch (const CameraError& bad_video) {
      throw InputError(config.file, config.camera_line, bad_video.what());
    }
  } else if (camera.source == CameraSource::tello) {
    if (!camera.size_is_set) camera.size = kTelloVideoSize;
  } else if (!camera.size_is_set && calibration.width > 0) {
    camera.size = {calibration.width, calibration.height};
    if (camera.source == CameraSource::libcamera) camera.size = frame_size_for(camera.size);
  } else if (!camera.size_is_set && !resized(calibration, camera.size.width, camera.size.height) &&
             camera.source == CameraSource::y4m) {
    camera.size = {2 * static_cast<int>(calibration.cx), 2 * static_cast<int>(calibration.cy)};  // Until frames say.
  }
  if (!resized(calibration, camera.size.width, camera.size.height)) fail(describe_mismatch(calibration, camera.size));
  camera.size_is_set = true;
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

std::shared_ptr<const ViewGrid> Setup::view_grid(const World& room, const Route& configured) const {
  if (!room.obstacles) return nullptr;
  return std::make_shared<ViewGrid>(map, camera_calibration(), config.flight.body_T_camera,
                                    Airspace(room.fence.value_or(configured.fence), room.obstacles.get()));
}

Setup load_setup(const std::string& config_path, const std::string& route_path, FileNeed need) {
  const TextFile config_text = read_text_file(config_path);
  Config config = parse_config(config_text, need);
  // Only the map may be left out. For any other file, this says which key is missing.
  if (config.calibration.path.empty() || config.route.path.empty()) parse_config(config_text);
  CalibrationFile calibration = read_named_calibration(config);
  match_camera(config, calibration);
  std::error_code error;
  const bool has_map = need == FileNeed::required || std::filesystem::exists(config.map.path, error);
  const TextFile map_text = has_map ? read_named_file(config, config.map) : TextFile{};
  World world;
  LandmarkMap map = has_map ? parse_map(map_text, &world) : LandmarkMap(all_dictionaries().front(), {});
  check_map(config, map, calibration.warnings);
  Route route =
      parse_route(route_path.empty() ? read_named_file(config, config.route) : read_text_file(route_path), world);
  if (const auto warning = under_floor_warning(route, map, world)) calibration.warnings.push_back(*warning);
  if (!route_path.empty()) config.route.path = route_path;
  return {std::move(config),
          calibration.calibration,
          std::move(map),
          std::move(route),
          {{"configuration", config_text.text},
           {"calibration", format_calibration(calibration, "As it was read.")},
           {"map", map_text.text}},
          calibration.notes,
          calibration.warnings,
          std::move(world)};
}

}  // namespace tellonav
