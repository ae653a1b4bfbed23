// What a user asks of the drone, and what came of it.
#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "flight/estimate.h"
#include "flight/reasons.h"
#include "flight/route.h"
#include "tello/protocol.h"

namespace tellonav {

using TaskId = std::uint32_t;  ///< From 1.
using Owner = std::uint64_t;   ///< A client. Zero is the daemon itself.

/// Where an earlier flight left a round.
struct Resumption {
  int round = 0;
  int first_unfinished = 0;  ///< A listed waypoint, counted on through the laps.
  Axes home = Axes::Zero();  ///< Of the round's first flight.
};

struct Task {
  enum class Kind : std::uint8_t { take_off, go_to, velocity, route, land, home, flip, photo, scan };

  Kind kind = Kind::go_to;
  Owner owner = 0;
  /// The owner stays connected, and becomes the pilot. Others may then not move the drone, and it lands if the pilot
  /// is lost.
  bool owner_stays = false;
  bool queued = false;  ///< It waits for the earlier tasks, instead of replacing them.
  ShortText label;      ///< What the log calls it, unless it is empty.

  /// Of go_to and velocity.
  Eigen::Vector3d value = Eigen::Vector3d::Zero();
  /// The body frame is level, and turned as the drone is. A target and its yaw are then steps from the drone's own.
  bool in_body_frame = false;
  std::optional<double> yaw_rad;           ///< With a velocity, its rate.
  std::optional<double> speed_m_s;         ///< Of go_to. By default, that of the configured route.
  std::string place;                       ///< Of go_to: a name from the map, instead of `value`.
  std::optional<double> tolerance_m;       ///< Of go_to. By default, that of the configured route.
  std::optional<Eigen::Vector3d> look_at;  ///< Of go_to: a point in the map, instead of a yaw.
  FlipDirection flip = FlipDirection::forward;
  Actions actions;  ///< Of go_to, photo and scan.

  std::shared_ptr<const Route> route;  ///< By default, the one that is loaded.
  bool lands = true;                   ///< At the end of the route.
  std::optional<Resumption> resumption;

  bool only_own_flight = false;           ///< Of land: refuse it unless this owner was the last to move the drone.
  Reason ending = Reason::returned_home;  ///< Of home. It is another if the daemon itself asks for it.
};

/// A task is queued or running until it gets exactly one of the other states, which is its result.
enum class TaskState : std::uint8_t { queued, running, done, refused, replaced, cancelled, failed };

struct TaskStatus {
  TaskId id = 0;
  Task::Kind kind = Task::Kind::go_to;
  TaskState state = TaskState::queued;
  Reason reason = Reason::none;
  Owner owner = 0;

  bool has_result() const { return state > TaskState::running; }
};

/// The name of its command on the control socket.
constexpr std::string_view name_of(Task::Kind kind) {
  constexpr std::array<std::string_view, 9> kNames{"takeoff", "goto", "velocity", "start", "land",
                                                   "home",    "flip", "photo",    "scan"};
  return kNames[static_cast<std::size_t>(kind)];
}

constexpr std::string_view name_of(TaskState state) {
  constexpr std::array<std::string_view, 7> kNames{"queued",   "running",   "done",  "refused",
                                                   "replaced", "cancelled", "failed"};
  return kNames[static_cast<std::size_t>(state)];
}

}  // namespace tellonav
