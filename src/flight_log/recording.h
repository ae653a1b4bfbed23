// What the camera saw and the Tello reported, on a walk or a flight. A walk is a ULog too, with only these records.
#pragma once

#include <utility>
#include <vector>

#include "camera/camera_settings.h"
#include "flight_log/log_records.h"
#include "flight_log/ulog_reader.h"
#include "landmarks/features/keypoint_patch.h"

namespace tellonav {

/// A walk looks for these markers until it has seen which dictionary the room has.
inline constexpr const char* kWalkDictionary = "DICT_4X4_50";

struct Recording {
  struct View {
    double time_s = 0.0;
    std::vector<Detection> detections;
    std::optional<Pose> world_T_camera;       ///< In a flight, if its fix was `ok`.
    std::vector<PointObservation> landmarks;  ///< A sample of the map points that gave that pose.
    bool has_features = false;                ///< Features were extracted from it. In a flight, it is a keyframe.
    bool is_occasional = false;               ///< Its features are only for the free space of a room that markers map.
    std::vector<Feature> features;
    std::vector<KeypointPatch> patches;  ///< In a walk: one for each feature; or none, in an old log.
    std::vector<Feature> mirrored;       ///< For some frames, the features of a left-right mirrored copy.
    std::vector<PointSearch> searches;   ///< In a flight: those of this frame and the few before it.
  };

  std::vector<View> views;  ///< Both lists are in order of time.
  std::vector<records::StateIn> states;
  Size size;                  ///< Zero if it saw nothing.
  std::string configuration;  ///< Empty in a simulated flight's log of version 1.
  int log_version = 0;

  bool is_walk = false;
  std::string configuration_path;
  std::string recorded_on;  ///< As user@host, if that computer left the mapping to a laptop.
  std::string dictionary;
  std::string cut_short;        ///< Why the walk ended before its user meant it to. Empty if it did not.
  bool file_is_broken = false;  ///< It is the file that was cut short, or is damaged.
  double marker_size_m = 0.0;   ///< Zero if no markers were looked for.
  std::optional<Size> sensor_mode;
};

/// Of a walk whose file is damaged or cut short, it keeps the part before that. Throws LogError.
Recording read_recording(LogBytes log);

/// Encodes a walk as a log. The bytes taken so far are always a readable log.
class WalkLog {
 public:
  WalkLog(std::string_view configuration, double marker_size_m, std::optional<Size> sensor_mode);

  /// Records one of Recording's strings, by the name of its member. ULog allows each name only once.
  void note(std::string_view name, std::string_view text);
  void add(Size size, const Recording::View& view);
  void add(double time_s, const DroneState& state);

  /// The bytes since the last call.
  std::string take(bool is_last = true);

 private:
  void add_checkpoint(bool is_last);

  std::string pending_;
  std::size_t checked_bytes_ = 0;  // Of those.
  std::uint32_t checksum_ = 0;
  double time_s_ = 0.0;
};

}  // namespace tellonav
