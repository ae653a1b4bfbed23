// What the camera saw and the Tello reported, on a walk or a flight. A walk is a ULog too, with only these records.
#pragma once

#include <utility>
#include <vector>

#include "camera/camera_settings.h"
#include "flight_log/log_records.h"

namespace tellonav {

struct Recording {
  struct View {
    double time_s = 0.0;
    std::vector<Sighting> sightings;
    std::optional<Pose> world_T_camera;  ///< Of a flight's ok fix.
  };

  std::vector<View> views;  ///< Both lists are in order of time.
  std::vector<records::StateIn> states;
  Size size;                  ///< Zero if it has no sighting.
  std::string configuration;  ///< Empty in a simulated flight's log of version 1.
  int log_version = 0;

  // Of a walk.
  std::string dictionary;
  double marker_size_m = 0.0;  ///< Zero for a flight.
  std::optional<Size> sensor_mode;
};

/// Throws LogError.
Recording read_recording(std::string_view log);

/// Encodes a walk. Whatever part of it has been taken so far can be read.
class WalkLog {
 public:
  WalkLog(std::string_view configuration, double marker_size_m, std::optional<Size> sensor_mode);

  /// Of all its sightings. The last one named holds.
  void name_dictionary(std::string_view name);
  void add(double time_s, Size size, std::span<const Sighting> sightings);
  void add(double time_s, const DroneState& state);

  /// The bytes since the last call.
  std::string take() { return std::exchange(pending_, {}); }

 private:
  std::string pending_;
};

}  // namespace tellonav
