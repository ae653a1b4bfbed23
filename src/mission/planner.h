#pragma once

#include "flight/settings.h"
#include "flight/status.h"
#include "mission/task.h"
#include "world/world.h"

namespace tellonav {

/// A velocity stops this far inside the fence, and `check` warns of anything that is nearer. It is a guess: twice the
/// largest error of a flight without faults.
inline constexpr double kFenceMarginM = 0.2;
/// The same above the floor, where the Tello's range finder reads nothing under 0.3 m.
inline constexpr double kFloorMarginM = 0.35;

/// Checks a task against the world, and turns it into a trajectory. The result of each function lasts until the next
/// call, and none allocates once a route has been planned.
class Planner {
 public:
  /// Live flight has the speed and the tolerance of the configured route. It has that route's fence too, unless the
  /// world has one.
  Planner(const FlightSettings& settings, World world, const Route& configured);

  /// Why the world does not allow it, as far as that is known before it starts.
  Reason check(const Task& task) const;
  /// Null, with `refusal` set, if it cannot start from this status. A route task must name its route.
  const Trajectory* plan(const Task& task, const FlightStatus& status, Reason& refusal);
  /// A short leg at the velocity of that task, slowed where it leads to the fence. Call it at each tick that steers.
  const Trajectory& velocity_leg(const Task& task, const FlightStatus& status);
  /// Stops as soon as it can, within that fence.
  const Trajectory& stop(const Eigen::AlignedBox3d& fence);

  const World& world() const { return world_; }
  const Eigen::AlignedBox3d& live_fence() const { return live_.fence; }

 private:
  Waypoint target_of(const Task& task, const FlightStatus& status) const;

  FlightSettings settings_;
  World world_;
  Trajectory live_;  // Without waypoints.
  Trajectory planned_;
};

}  // namespace tellonav
