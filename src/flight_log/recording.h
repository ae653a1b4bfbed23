// What the camera saw and the Tello reported, on a walk or a flight. A walk is a ULog too, with only these records.
#pragma once

#include <utility>
#include <vector>

#include "camera/camera_settings.h"
#include "flight_log/log_records.h"
#include "landmarks/features/feature_search.h"

namespace tellonav {

struct Recording {
  struct View {
    double time_s = 0.0;
    std::vector<Detection> detections;
    std::optional<Pose> world_T_camera;       ///< Of a flight's ok fix.
    std::vector<PointObservation> landmarks;  ///< Some that gave it.
    bool has_features = false;                ///< On a walk: it was searched for them.
    std::vector<Feature> features;
    std::vector<Feature> mirrored;  ///< Now and then, those of the frame turned left for right.
  };

  std::vector<View> views;  ///< Both lists are in order of time.
  std::vector<records::StateIn> states;
  Size size;                  ///< Zero if it saw nothing.
  std::string configuration;  ///< Empty in a simulated flight's log of version 1.
  int log_version = 0;

  bool is_walk = false;
  std::string configuration_path;
  std::string recorded_on;  ///< As user@host, if that computer left it to a laptop.
  std::string dictionary;
  double marker_size_m = 0.0;  ///< Zero if no markers were looked for.
  std::optional<Size> sensor_mode;
};

/// Throws LogError.
Recording read_recording(std::string_view log);

/// Encodes a walk. Whatever part of it has been taken so far can be read.
class WalkLog {
 public:
  WalkLog(std::string_view configuration, double marker_size_m, std::optional<Size> sensor_mode);

  /// One of Recording's texts, by its name there. The last one given holds.
  void note(std::string_view name, std::string_view text);
  void add(Size size, const Recording::View& view);
  void add(double time_s, const DroneState& state);

  /// The bytes since the last call.
  std::string take() { return std::exchange(pending_, {}); }

 private:
  std::string pending_;
};

}  // namespace tellonav
