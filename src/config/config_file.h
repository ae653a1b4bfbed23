#pragma once

#include "camera/camera_settings.h"
#include "config/text_file.h"
#include "flight/settings.h"
#include "tello/link.h"

namespace tellonav {

inline constexpr const char* kDefaultConfigPath = "/etc/tellonav/tellonav.yaml";

/// A path from the configuration, resolved, with the line that named it.
struct NamedFile {
  std::string path;
  int line = 1;
};

struct Endpoint {
  std::string host;
  std::uint16_t port = 9870;
  bool wants_pictures = false;
};

/// Walls that stay the same from flight to flight, as a map of features needs.
struct SimulatedRoom {
  struct Thing {
    enum class Surface { clutter, blank, screen, mirror };

    Eigen::AlignedBox3d box;
    Surface surface = Surface::clutter;
  };

  /// A printed code. Its frame is like a marker's.
  struct Label {
    std::string text;
    std::string format = "QRCode";
    Pose room_T_label = Pose::Identity();
    double module_m = 0.008;
    int line = 1;
  };

  Eigen::AlignedBox3d box;
  int seed = 1;
  std::vector<Thing> furniture;
  std::vector<Label> labels;
  Pose room_T_map = Pose::Identity();  ///< From `map_origin`. A taught map has a frame of its own.
};

struct Config {
  std::string file;
  CameraSettings camera;
  int camera_line = 1;
  NamedFile calibration;
  NamedFile map;
  NamedFile route;
  TelloAddress tello;  ///< The host is empty if the file gives none.
  int tello_line = 1;
  std::optional<Endpoint> telemetry;
  FlightSettings flight;
  std::optional<SimulatedRoom> simulated_room;
  int log_quota_mb = 500;
  double log_frame_rate = 0.0;
  int results_quota_mb = 1000;
  std::string state_dir = "/var/lib/tellonav";
  int state_dir_line = 1;
  std::string control_socket = "/run/tellonav/control.sock";
};

/// Whether it must name a calibration, a map and a route. Those that it does not have empty paths.
enum class FileNeed { required, optional };

/// Checks the configuration itself, not the files that it names. Throws InputError.
Config parse_config(const TextFile& file, FileNeed need = FileNeed::required);

/// Only its control_socket, so that a mistake elsewhere in a file that is being edited never stands in the way of
/// `land`.
std::string parse_control_socket(const TextFile& file);

/// Throws InputError unless tello.host is given. Only a flight in the lockstep simulator can do without.
void require_drone_address(const Config& config);

}  // namespace tellonav
