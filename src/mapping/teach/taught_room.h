// What `teach` and `refine` learn, and the folder that it becomes.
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
inline constexpr const char* kMapName = "map.yaml";
inline constexpr const char* kFeaturesName = "map.features";
inline constexpr const char* kRouteName = "route.yaml";
inline constexpr std::array kTaughtRoomFiles{kConfigName, kCalibrationName, kMapName, kFeaturesName, kRouteName};

struct TaughtRoom {
  void report_line(std::string_view name, const std::string& text);
  void set_files(const CalibrationFile& calibration, const LandmarkMap& map, const std::string& route,
                 const std::string& comment);
  /// Reports the mount and the latency, and changes those that the motion fixed. Returns the mount as it now is.
  Pose take_seat(const mapping::Rig& rig, const Config& config);

  std::vector<TextFile> files;
  std::vector<ConfigChange> changes;
  std::string report;
  std::vector<std::string> warnings;
};

/// The calibration that the configuration names, if there is one, is only a first guess. Throws std::runtime_error,
/// with what to do differently, for a walk that cannot be trusted.
TaughtRoom teach(Recording walk, const Config& config);

/// Features are recorded until there are markers enough. This is whether they were to the end.
bool is_markerless(const Recording& walk);
/// A Pi's build does not.
bool maps_markerless_rooms();

struct LoggedFlight {
  std::string name;
  Recording recording;
  Replay replay;
};

/// Throws InputError for flights that are not of this set-up, and std::runtime_error if they teach nothing.
TaughtRoom refine(const Setup& setup, std::vector<LoggedFlight> flights);

/// Makes the folder. Throws InputError if it cannot, or if a lesson would overwrite anything there.
void prepare_room_folder(const std::string& folder);

/// Returns the path of the new configuration, which appears last. Throws InputError.
std::string write_taught_room(const TaughtRoom& lesson, const TextFile& configuration, const std::string& folder);

/// Moves the views' times to where `config` would have stamped them, and returns by how much.
double restamp(Recording& recording, const Config& config);

}  // namespace tellonav
