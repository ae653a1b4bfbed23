// What a flight log holds. Each record lists its fields once, for the format line, the writer and the reader alike.
// The reader goes by name, so a field may be added; none may be removed or change its meaning.
#pragma once

#include <cstring>
#include <span>
#include <string_view>

#include "flight/flight_core.h"
#include "flight/route.h"

namespace tellonav::records {

// Version 1 has no detections, and 2 no live flight, curves or features. Up to 3, a live flight is a row of `order`
// records and not of trajectories. Up to 4, a flight has no keyframes and no searches, and a walk no patches. Up to 5,
// a flight has no obstacles and no tasks, and never flies by dead reckoning. Up to 6, it has no date, no `linger`
// request and no `first_step`. Up to 7, a fix has no `position_by_crop_shift`. 8 to 10 differ only in replay.
inline constexpr int kLogVersion = 10;
/// From this version on, the flight core has made the same commands from the same inputs.
inline constexpr int kOldestReplayableVersion = 10;

/// The numbers of an Eigen object, in its own order.
template <typename Dense>
std::span<double> values(Dense& dense) {
  return {dense.data(), static_cast<std::size_t>(dense.size())};
}

template <typename Io, typename T, typename Field>
void optional_field(Io& io, std::string_view flag, std::optional<T>& value, const T& fallback, Field field) {
  bool present = value.has_value();
  T held = value.value_or(fallback);
  io(flag, present);
  field(held);
  value = present ? std::optional(held) : std::nullopt;
}

struct Settings {
  static constexpr std::string_view kName = "settings";
  FlightSettings value;

  template <typename Io>
  void fields(Io& io) {
    io("body_T_camera", values(value.body_T_camera.matrix()));
    io("stabilised_camera", value.stabilised_camera);
    io("uses_tello_camera", value.uses_tello_camera);
    Dynamics& d = value.dynamics;
    io("horizontal_gain", d.horizontal.gain);
    io("horizontal_lag_s", d.horizontal.lag_s);
    io("horizontal_delay_s", d.horizontal.delay_s);
    io("horizontal_dead_band", d.horizontal.dead_band);
    io("vertical_gain", d.vertical.gain);
    io("vertical_lag_s", d.vertical.lag_s);
    io("vertical_delay_s", d.vertical.delay_s);
    io("vertical_dead_band", d.vertical.dead_band);
    io("yaw_gain", d.yaw.gain);
    io("yaw_lag_s", d.yaw.lag_s);
    io("yaw_delay_s", d.yaw.delay_s);
    io("yaw_dead_band", d.yaw.dead_band);
    Limits& l = value.limits;
    io("stick_limit", l.stick);
    io("takeoff_battery_percent", l.take_off_battery_percent);
    io("land_battery_percent", l.land_battery_percent);
    io("takeoff_temperature_c", l.take_off_temperature_c);
    io("land_temperature_c", l.land_temperature_c);
    io("min_fps", l.min_frame_rate);
    io("blind_s", l.blind_land_s);
    io("idle_s", l.idle_s);
    io("return_battery_percent", l.return_battery_percent);
    io("dead_reckoning_s", l.dead_reckoning_s);
    io("clearance_m", l.clearance_m);
    io("auto_start", value.auto_start);
    io("auto_start_delay_s", value.auto_start_delay_s);
  }
};

/// A trajectory. Its waypoints follow as records of their own, and then a `launch` or a `follow`.
struct TrajectoryHeader {
  static constexpr std::string_view kName = "route";
  Trajectory value;

  template <typename Io>
  void fields(Io& io) {
    io("speed", value.speed_m_s);
    io("tolerance", value.tolerance_m);
    io("fence_min", values(value.fence.min()));
    io("fence_max", values(value.fence.max()));
    io("repeat", value.laps);
    io("first_step", value.first_step);
    io("unrolled_laps", value.unrolled_laps);
    io("return_to_start", value.return_to_start);
    io("blind_takeoff", value.blind_take_off);
    io("lands", value.lands);
    io.choice("ending", value.ending, kReasonCount);
    io("yaw_is_unwrapped", value.yaw_is_unwrapped);
    optional_field(io, "has_yaw_rate", value.yaw_rate_rad_s, 0.0, [&](double& v) { io("yaw_rate_rad_s", v); });
  }
};

struct RouteWaypoint {
  static constexpr std::string_view kName = "waypoint";
  Waypoint value;

  template <typename Io>
  void fields(Io& io) {
    io("position", values(value.position));
    io("hold_s", value.hold_s);
    io("listed", value.listed);
    optional_field(io, "has_yaw", value.yaw_rad, 0.0, [&](double& v) { io("yaw_rad", v); });
    optional_field(io, "has_speed", value.speed_m_s, 0.0, [&](double& v) { io("speed", v); });
    optional_field(io, "has_look_at", value.look_at, Eigen::Vector3d(0, 0, 0),
                   [&](Eigen::Vector3d& v) { io("look_at", values(v)); });
  }
};

/// The obstacles come before the first trajectory, and apply to all.
struct KeepOut {
  static constexpr std::string_view kName = "keep_out";
  Eigen::AlignedBox3d value;

  template <typename Io>
  void fields(Io& io) {
    io("min", values(value.min()));
    io("max", values(value.max()));
  }
};

/// The next piece of the free space's file.
struct FreeSpace {
  static constexpr std::string_view kName = "free_space";
  int count = 0;
  std::array<char, 2000> bytes{};

  template <typename Io>
  void fields(Io& io) {
    io("count", count);
    io("bytes", std::span<char>(bytes));
  }
};

struct Launched {
  static constexpr std::string_view kName = "launch";
  Launch value{};

  template <typename Io>
  void fields(Io& io) {
    io.choice("state", value.transition.to, kStateCount);
    io.choice("reason", value.transition.reason, kReasonCount);
    io("sdk_version", value.sdk_version);
    io("shutting_down", value.shutting_down);
    io("fps", value.frame_rate);
  }
};

struct FixIn {
  static constexpr std::string_view kName = "fix";
  double time_s = 0.0;
  Fix value;

  template <typename Io>
  void fields(Io& io) {
    io("time_s", time_s);
    io("exposed_at_s", value.exposed_at_s);
    io("frame", value.frame);
    io.choice("status", value.status, 3);
    io.choice("problem", value.problem, 256);
    io("world_T_camera", values(value.world_T_camera.matrix()));
    io("covariance", values(value.covariance));
    optional_field(io, "has_runner_up", value.runner_up, Pose(Pose::Identity()),
                   [&](Pose& v) { io("runner_up", values(v.matrix())); });
    io("bias_sigma_m", value.bias_sigma_m);
    io("position_by_crop_shift", values(value.position_by_crop_shift));
    io("markers", value.markers);
    io("features", value.features);
    io("rejected_markers", value.rejected_markers);
    io("rms_px", value.rms_px);
    io("certified", value.certified);
    io("repeated", value.repeated);
    io("searched", value.searched);
    io("lens_wrong", value.suspects.lens);
    io("map_wrong", value.suspects.map);
    io("too_dark", value.suspects.light);
  }
};

/// A marker that was seen, whether or not the pose used it. The core never reads these.
struct DetectionIn {
  static constexpr std::string_view kName = "sighting";
  double exposed_at_s = 0.0;
  int width = 0;
  int height = 0;
  int id = 0;
  std::array<float, 8> corners{};

  static DetectionIn of(double time_s, int width, int height, const Detection& detection) {
    DetectionIn record{time_s, width, height, detection.id};
    for (int i = 0; i < 8; ++i) record.corners[i] = detection.corners[i / 2][i % 2];
    return record;
  }
  Detection detection() const {
    Detection seen{id};
    for (int i = 0; i < 8; ++i) seen.corners[i / 2][i % 2] = corners[i];
    return seen;
  }

  template <typename Io>
  void fields(Io& io) {
    io("exposed_at_s", exposed_at_s);
    io("width", width);
    io("height", height);
    io("id", id);
    io("corners", std::span<float>(corners));
  }
};

/// Some of the features that gave a pose. The core never reads these either.
struct LandmarksIn {
  static constexpr std::string_view kName = "landmarks";
  double exposed_at_s = 0.0;
  int width = 0;
  int height = 0;
  int count = 0;
  Eigen::Matrix<float, 6, PointObservations::kCapacity> items =
      decltype(items)::Zero();  ///< Position, pixel and scale.

  template <typename Io>
  void fields(Io& io) {
    io("exposed_at_s", exposed_at_s);
    io("width", width);
    io("height", height);
    io("count", count);
    io("items", std::span<float>(items.data(), items.size()));
  }
};

/// The fields of a record that hold features.
template <std::size_t Capacity>
struct PackedFeatures {
  static constexpr std::size_t kCapacity = Capacity;
  int count = 0;
  std::array<float, 3 * kCapacity> places{};  ///< Pixel and scale.
  std::array<char, sizeof(Descriptor) * kCapacity> descriptors{};

  static PackedFeatures of(std::span<const Feature> features) {
    PackedFeatures packed{static_cast<int>(features.size())};
    for (std::size_t i = 0; i < features.size(); ++i) {
      Eigen::Map<Eigen::Vector3f>(&packed.places[3 * i]) << features[i].pixel, features[i].scale;
      std::memcpy(&packed.descriptors[sizeof(Descriptor) * i], features[i].descriptor.data(), sizeof(Descriptor));
    }
    return packed;
  }
  Feature operator[](std::size_t i) const {
    Feature feature{{}, Pixel(&places[3 * i]), places[3 * i + 2]};
    std::memcpy(feature.descriptor.data(), &descriptors[sizeof(Descriptor) * i], sizeof(Descriptor));
    return feature;
  }

  template <typename Io>
  void fields(Io& io) {
    io("count", count);
    io("places", std::span<float>(places));
    io("descriptors", std::span<char>(descriptors));
  }
};

/// A part of a walk's frame, which has as many of these as it needs and at least one.
struct FeaturesIn {
  static constexpr std::string_view kName = "features";
  using Packed = PackedFeatures<50>;
  double exposed_at_s = 0.0;
  int width = 0;
  int height = 0;
  bool mirrored = false;  ///< They are of the frame turned left for right.
  Packed features;
  bool occasional = false;  ///< As in Recording::View.

  template <typename Io>
  void fields(Io& io) {
    io("exposed_at_s", exposed_at_s);
    io("width", width);
    io("height", height);
    io("mirrored", mirrored);
    io("occasional", occasional);
    features.fields(io);
  }
};

/// The patches of the features in the `features` record before it.
struct PatchesIn {
  static constexpr std::string_view kName = "patches";
  static constexpr std::size_t kBytesEach = 98;
  double exposed_at_s = 0.0;
  std::array<char, kBytesEach * FeaturesIn::Packed::kCapacity> pixels{};

  template <typename Io>
  void fields(Io& io) {
    io("exposed_at_s", exposed_at_s);
    io("pixels", std::span<char>(pixels));
  }
};

/// Some of the features of a flight's keyframe. They follow the `fix` of that frame, by up to a few seconds.
struct KeyframeIn {
  static constexpr std::string_view kName = "keyframe";
  using Packed = PackedFeatures<KeyframeFeatures::kCapacity>;
  std::int64_t frame = 0;
  int width = 0;
  int height = 0;
  Packed features;

  template <typename Io>
  void fields(Io& io) {
    io("frame", frame);
    io("width", width);
    io("height", height);
    features.fields(io);
  }
};

/// Map points that were searched for, in the frame of this time and the few before it.
struct SearchesIn {
  static constexpr std::string_view kName = "searches";
  static constexpr std::size_t kCount = std::tuple_size_v<PointSearches>;
  double exposed_at_s = 0.0;
  std::array<std::int32_t, kCount> points{};
  std::array<char, kCount> found{};

  template <typename Io>
  void fields(Io& io) {
    io("exposed_at_s", exposed_at_s);
    io("points", std::span<std::int32_t>(points));
    io("found", std::span<char>(found));
  }
};

/// It starts the log of a walk.
struct Walk {
  static constexpr std::string_view kName = "walk";
  double marker_size_m = 0.0;  ///< Zero for a room without markers.
  int sensor_width = 0;        ///< Of the sensor's mode; zero for none.
  int sensor_height = 0;

  template <typename Io>
  void fields(Io& io) {
    io("marker_size_m", marker_size_m);
    io("sensor_width", sensor_width);
    io("sensor_height", sensor_height);
  }
};

/// A walk has one after every few records, from version 7.
struct Checkpoint {
  static constexpr std::string_view kName = "checkpoint";
  std::int64_t crc32 = 0;  ///< Of the whole file before this message.
  bool is_last = false;

  template <typename Io>
  void fields(Io& io) {
    io("crc32", crc32);
    io("is_last", is_last);
  }
};

struct StateIn {
  static constexpr std::string_view kName = "drone_state";
  double time_s = 0.0;
  DroneState value;

  template <typename Io>
  void fields(Io& io) {
    io("time_s", time_s);
    io("roll_rad", value.roll_rad);
    io("pitch_rad", value.pitch_rad);
    io("yaw_rad", value.yaw_rad);
    io("velocity", values(value.velocity_m_s));
    optional_field(io, "has_clearance", value.clearance_m, 0.0, [&](double& v) { io("clearance_m", v); });
    io("height_m", value.height_m);
    io("battery_percent", value.battery_percent);
    io("temperature_c", value.temperature_c);
    io("motor_time_s", value.motor_time_s);
  }
};

struct ReplyIn {
  static constexpr std::string_view kName = "reply";
  double time_s = 0.0;
  std::array<char, 48> text{};  ///< Padded with zeros.

  template <typename Io>
  void fields(Io& io) {
    io("time_s", time_s);
    io("text", std::span<char>(text));
  }
};

struct RequestIn {
  static constexpr std::string_view kName = "request";
  double time_s = 0.0;
  Request value = Request::land;

  template <typename Io>
  void fields(Io& io) {
    io("time_s", time_s);
    io.choice("request", value, static_cast<int>(Request::linger) + 1);
  }
};

/// The core was given the trajectory that comes just before this.
struct FollowIn {
  static constexpr std::string_view kName = "follow";
  double time_s = 0.0;

  template <typename Io>
  void fields(Io& io) {
    io("time_s", time_s);
  }
};

/// A task has started, or has its result.
struct TaskEvent {
  static constexpr std::string_view kName = "task";
  double time_s = 0.0;
  int id = 0;
  std::array<char, 48> label{};  ///< These two are padded with zeros.
  std::array<char, 12> state{};
  Reason reason = Reason::none;
  std::optional<Axes> goal;
  std::optional<Axes> position;

  template <typename Io>
  void fields(Io& io) {
    io("time_s", time_s);
    io("id", id);
    io("label", std::span<char>(label));
    io("state", std::span<char>(state));
    io.choice("reason", reason, kReasonCount);
    optional_field(io, "has_goal", goal, Axes(Axes::Zero()), [&](Axes& held) { io("goal", values(held)); });
    optional_field(io, "has_position", position, Axes(Axes::Zero()), [&](Axes& held) { io("position", values(held)); });
  }
};

/// What was decided and sent. The position, the target and the error are NaN where there is none.
struct Tick {
  static constexpr std::string_view kName = "tick";
  double time_s = 0.0;
  State state = State::waiting;
  Reason reason = Reason::none;
  int waypoint = 0;  ///< From 1; 0 for none.
  Axes position = Axes::Zero();
  Eigen::Vector3d velocity = Eigen::Vector3d::Zero();
  Eigen::Vector3d target = Eigen::Vector3d::Zero();
  Sticks sticks;
  std::array<char, 64> sent{};  ///< The datagrams' texts, each ended by a semicolon.
  Conditions warnings;
  double path_error_m = std::numeric_limits<double>::quiet_NaN();

  static Tick of(const FlightStatus& status, const Commands& commands);

  template <typename Io>
  void fields(Io& io) {
    io("time_s", time_s);
    io.choice("state", state, kStateCount);
    io.choice("reason", reason, kReasonCount);
    io("waypoint", waypoint);
    io("position", values(position).first(3));
    io("yaw_rad", position[kYaw]);
    io("velocity", values(velocity));
    io("target", values(target));
    io("stick_forward", sticks.forward);
    io("stick_left", sticks.left);
    io("stick_up", sticks.up);
    io("stick_turn_left", sticks.turn_left);
    io("sent", std::span<char>(sent));
    // A bit for each reason.
    constexpr std::array<std::string_view, 4> kNames{"warnings", "warnings_64", "warnings_128", "warnings_192"};
    for (std::size_t i = 0; i < kNames.size(); ++i) {
      auto word = static_cast<std::int64_t>(warnings.words[i]);
      io(kNames[i], word);
      warnings.words[i] = static_cast<std::uint64_t>(word);
    }
    io("path_error_m", path_error_m);
  }
};

/// The text of a zero-padded field.
inline std::string_view text_of(std::span<const char> padded) {
  const std::string_view all(padded.data(), padded.size());
  return all.substr(0, all.find('\0'));
}

}  // namespace tellonav::records
