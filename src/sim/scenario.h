// Everything that makes one simulated flight differ from another, and the drone and the room that follow from it.
#pragma once

#include "config/setup.h"
#include "sim/drone.h"
#include "sim/flaws.h"

namespace tellonav::sim {

/// The time step of the physics: a tenth of the control tick.
inline constexpr double kStepS = 0.005;

struct Scenario {
  std::uint64_t seed = 1;
  AirframeModel airframe;
  std::optional<int> sdk_version;  ///< By default the seed chooses.
  std::optional<Eigen::Vector3d>
      start;  ///< x, y and yaw. By default within 10 cm of the point under the first waypoint.
  std::vector<Fault> faults;
  bool endless_battery = false;
  std::optional<double> latency_s;  ///< The camera's true latency. By default it is the configured one.
  double video_loss = 0.0;          ///< The share of the Tello's video datagrams that never arrive.
  double map_error_m = 0.0;         ///< The standard deviation, on each axis, of a marker's position from the map's.
  Flaws flaws;
  double replaced_texture = 0.0;     ///< The share of every surface that has another pattern than when it was mapped.
  std::optional<double> tour_s;      ///< If the drone is carried for `teach`: how long the tour of the room takes.
  bool wide_tour = false;            ///< That tour follows the walls, and goes high and low, as for mapping free space.
  std::optional<int> moving_marker;  ///< The id of one that is carried from side to side, ahead of the first waypoint.
  RadioDelay radio_delay;            ///< It applies only while the fault `radio-delay` or `reply-delay` is active.

  /// A drone that the seed chooses: its dynamics, and each quirk of real drones as often as the logs show it.
  static Scenario varied(std::uint64_t seed);
  double true_latency_s(const CameraSettings& configured) const {
    return flaws.true_latency_s(latency_s.value_or(configured.latency_s));
  }
};

/// Where the map's frame lies in the frame of the configuration's simulated_room. They differ for a taught map.
Pose room_T_map(const Setup& setup);

/// Whether there is a room to draw. A map of features says where corners are, not what the room looks like.
bool can_render(const Setup& setup);

/// The configuration's simulated_room, or else a room around the map and the route with walls that the seed chooses.
/// It is in the room's frame.
Room make_room(const Setup& setup, std::uint64_t seed);

/// The drone of a scenario, parked on the floor. It moves in the map's frame.
Drone make_drone(const Setup& setup, const Scenario& scenario);

}  // namespace tellonav::sim
