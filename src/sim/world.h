#pragma once

#include <memory>

#include "config/setup.h"
#include "sim/drone.h"
#include "sim/flaws.h"

namespace tellonav::sim {

inline constexpr double kStepS = 0.005;

struct Scenario {
  std::uint64_t seed = 1;
  AirframeModel airframe;
  std::optional<int> sdk_version;        ///< By default the seed chooses.
  std::optional<Eigen::Vector3d> start;  ///< x, y and yaw. By default under the first waypoint, give or take.
  std::vector<Fault> faults;
  bool endless_battery = false;
  std::optional<double> latency_s;  ///< The camera's. By default what the configuration says it is.
  double video_loss = 0.0;          ///< The share of the Tello's video datagrams that never arrive.
  double map_error_m = 0.0;         ///< How far, as one sigma on each axis, the markers hang from where the map says.
  Flaws flaws;
  std::optional<double> tour_s;  ///< If it is carried for `teach`: how long the round of the room takes.
  RadioDelay radio_delay;        ///< It applies only while the fault `radio-delay` or `reply-delay` is active.

  /// A drone that the seed chooses: its dynamics, and the quirks of real ones as often as they were logged.
  static Scenario varied(std::uint64_t seed);
  double true_latency_s(const CameraSettings& told) const {
    return flaws.true_latency_s(latency_s.value_or(told.latency_s));
  }
};

/// The configuration's simulated_room, or else one around the map and the route with walls that the seed chooses.
Room make_room(const Setup& setup, std::uint64_t seed);

/// The drone of a scenario, parked on the floor.
Drone make_drone(const Setup& setup, const Scenario& scenario);

/// What the camera is given to look at, at one instant.
struct Exposure {
  double time_s;
  Shot shot;
  bool frozen;
  bool markers_covered;
  bool marker_moved;
  bool loses_key_frame;
  bool motors_on = true;
};

/// Fires the shutter at the configured rate, and applies the camera's faults.
class Shutter {
 public:
  Shutter(const Setup& setup, const Scenario& scenario);

  /// Call it after every step of the drone.
  std::optional<Exposure> step(double now_s, const Airframe& airframe);

 private:
  CameraSettings camera_;
  Eigen::Isometry3d body_T_camera_;
  Faults faults_;
  double next_s_ = 0.0;
  double last_s_ = -kStepS;
  std::optional<Eigen::Isometry3d> last_pose_;
};

/// Turns exposures into pictures of the map's room.
class Camera {
 public:
  Camera(const Setup& setup, const Scenario& scenario);

  /// The image lasts until the next call.
  const GreyImage& develop(const Exposure& exposure);

 private:
  Flaws flaws_;
  std::uint64_t seed_;
  Room room_;
  Renderer renderer_;
  bool has_features_;
  std::vector<Marker> markers_;
  std::optional<std::size_t> moved_;
  const GreyImage* last_ = nullptr;
};

}  // namespace tellonav::sim
