// The result of `teach` and `refine`.
#pragma once

#include "config/config_writer.h"
#include "config/setup.h"
#include "flight_log/recording.h"
#include "flight_log/replay.h"

namespace tellonav {

namespace mapping {
struct Rig;
}

inline constexpr const char* kConfigName = "tellonav.yaml";
inline constexpr const char* kCalibrationName = "camera.yaml";
inline constexpr const char* kMapStem = "map";
inline constexpr const char* kMapName = "map.yaml";
inline constexpr const char* kFeaturesName = "map.features";
inline constexpr const char* kFreeSpaceName = "map.bt";
inline constexpr const char* kRouteName = "route.yaml";
inline constexpr std::array kTaughtRoomFiles{kConfigName,   kCalibrationName, kMapName,
                                             kFeaturesName, kFreeSpaceName,   kRouteName};

struct TaughtRoom {
  void report_line(std::string_view name, const std::string& text);
  void set_files(const CalibrationFile& calibration, const LandmarkMap& map, const std::string& route,
                 const std::string& comment, const World& world);
  /// Writes the route again, with a photo at each pause.
  void make_photo_stops();
  /// Reports whether the camera is stabilised and records that, if the motion showed it.
  void apply_stabilisation(const mapping::Rig& rig, const Config& config);
  /// Reports the mount and the latency, and records a change for each that the motion determined. Returns the resulting
  /// mount. Either can be kept as it is configured, and then it is not reported.
  Pose apply_mounting(mapping::Rig rig, const Config& config, bool keeps_mount = false, bool keeps_latency = false);

  Route walked_route;
  std::vector<TextFile> files;
  std::vector<ConfigChange> changes;
  std::string report;
  std::vector<std::string> warnings;
};

/// Any calibration that the configuration names is only an initial value. For a walk that cannot be trusted, it throws
/// std::runtime_error, which says what to do differently.
TaughtRoom teach(Recording walk, const Config& config);

/// Adds what a later walk shows to the set-up's map. It throws like teach().
TaughtRoom extend_room(Recording walk, const Setup& setup);

/// Features are recorded until enough markers have been seen. This says whether they were still recorded at the end of
/// the walk.
bool is_markerless(const Recording& walk);
/// A Pi's build leaves out the slowest work that a flyable room can do without.
bool is_laptop_build();

struct LoggedFlight {
  std::string name;
  Recording recording;
  Replay replay;
};

/// Throws InputError for flights that were not flown with this set-up, and std::runtime_error if they measure nothing.
/// It keeps each value that cross-validation does not show to be worse than the new one.
TaughtRoom refine(const Setup& setup, std::vector<LoggedFlight> flights);

/// Makes the folder. Throws InputError if it cannot, or if a result would overwrite anything there.
void prepare_room_folder(const std::string& folder);

/// Writes the files, with the new configuration last, and returns that one's path. Throws InputError.
std::string write_taught_room(const TaughtRoom& room, const TextFile& configuration, const std::string& folder);

/// Moves the views' times to where `config` would have stamped them, and returns by how much.
double restamp(Recording& recording, const Config& config);

}  // namespace tellonav
