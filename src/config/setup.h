#pragma once

#include "config/calibration_file.h"
#include "config/config_file.h"
#include "flight/route.h"
#include "geometry/calibration.h"
#include "landmarks/landmark_map.h"
#include "world/world.h"

namespace tellonav {

class ViewGrid;

/// A configuration and every file that it names, checked against each other.
struct Setup {
  Config config;
  Calibration calibration;
  LandmarkMap map;
  Route route;
  std::vector<TextFile> texts;     ///< Named "configuration", "calibration" and "map", for the flight log.
  std::vector<std::string> notes;  ///< What was assumed. Each starts with a file's name.
  std::vector<std::string> warnings;
  World world;  ///< From the map's file.

  std::string map_text() const { return texts.empty() ? "" : texts.back().text; }
  /// The calibration at the size of config.camera.
  Calibration camera_calibration() const;
  /// For the planner. Null if the map has no obstacles, since no paths are planned then.
  std::shared_ptr<const ViewGrid> view_grid() const { return view_grid(world, route); }
  /// The same, for another world and configured route among these landmarks.
  std::shared_ptr<const ViewGrid> view_grid(const World& room, const Route& configured) const;
};

/// `route_path`, unless empty, replaces the configuration's route. `need` is of the map's file. Throws InputError.
Setup load_setup(const std::string& config_path, const std::string& route_path = {},
                 FileNeed need = FileNeed::required);

/// Decides the frames' size and sensor mode, and checks that the calibration is for them. Throws InputError.
void match_camera(Config& config, const CalibrationFile& file);

/// A file that the configuration names. If it cannot be read, the error points at the line that names it.
TextFile read_named_file(const Config& config, const NamedFile& file);

}  // namespace tellonav
