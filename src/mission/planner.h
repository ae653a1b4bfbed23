#pragma once

#include "flight/settings.h"
#include "flight/status.h"
#include "mission/path_cost.h"
#include "mission/task.h"
#include "world/world.h"

namespace tellonav {

/// A velocity stops this far inside the fence, and `check` warns of anything that is nearer. It is a guess: twice the
/// largest error of a flight without faults.
inline constexpr double kFenceMarginM = 0.2;
/// The same above the floor, where the Tello's range finder reads nothing under 0.3 m.
inline constexpr double kFloorMarginM = 0.35;
/// Published flights take off to between 0.6 and 0.9 m.
inline constexpr double kUsualTakeOffM = 0.8;

/// The fence as a planned path must keep it: with the floor's margin added.
Eigen::AlignedBox3d path_fence_of(Eigen::AlignedBox3d fence, double floor_z);

/// Checks a task against the world, and turns it into a trajectory of straight legs. A result that is not a copy lasts
/// until the next call, and those calls do not allocate once a route has been planned.
class Planner {
 public:
  /// Live flight has the speed and the tolerance of the configured route. It has that route's fence too, unless the
  /// world has one.
  Planner(const FlightSettings& settings, World world, const Route& configured);

  /// Why the world does not allow it, as far as that is known before it starts.
  Reason check(const Task& task) const;
  /// Null, with `refusal` set, if it cannot start from this status. A route task must name its route. `fence` is
  /// the one that applies now. `home` replaces the status's.
  const Trajectory* plan(const Task& task, const FlightStatus& status, const Eigen::AlignedBox3d& fence,
                         const std::optional<Axes>& home, Reason& refusal);
  /// A short leg at the velocity of that task, slowed where it leads to the fence or an obstacle. Call it at each tick
  /// that steers.
  const Trajectory& velocity_leg(const Task& task, const FlightStatus& status);
  /// Stops as soon as it can, within that fence.
  const Trajectory& stop(const Eigen::AlignedBox3d& fence);

  /// One leg that ends in a hover.
  Trajectory leg_to(Waypoint goal, const Eigen::AlignedBox3d& fence) const;
  Trajectory landing_at(const Waypoint& goal, const Eigen::AlignedBox3d& fence, Reason ending) const;
  Trajectory way_home(const Axes& take_off, const FlightStatus& status, const Eigen::AlignedBox3d& fence,
                      Reason ending) const;

  Eigen::AlignedBox3d path_fence(const Eigen::AlignedBox3d& fence) const { return path_fence_of(fence, floor_z_); }
  /// The world must have obstacles.
  PathCost path_cost(const ViewGrid* views) const {
    return {Airspace(path_fence(live_.fence), world_.obstacles.get()), settings_.limits.clearance_m, views};
  }
  double live_speed_m_s() const { return live_.speed_m_s; }
  const World& world() const { return world_; }
  const Eigen::AlignedBox3d& live_fence() const { return live_.fence; }

 private:
  Reason check_target(const Eigen::Vector3d& target) const;
  Reason check_flip(FlipDirection direction, const FlightStatus& status) const;
  /// Flies to each side of the one waypoint that is planned, and back to it.
  void add_sweep();
  Waypoint target_of(const Task& task, const FlightStatus& status) const;

  FlightSettings settings_;
  World world_;
  double floor_z_;
  Trajectory live_;  // Without waypoints.
  Trajectory planned_;
};

}  // namespace tellonav
