#include "flight/rehearsal.h"

#include <utility>

#include "flight/follower.h"

namespace tellonav {
namespace {

constexpr double kTakeOffAndLandingS = 11.0;
constexpr int kMaxTicks = 200000;  // Many batteries.

Rehearsal fly_on_paper(const Route& route, const FlightSettings& settings,
                       const std::function<void(int, const Axes&)>& visit) {
  const Waypoint& first = route.waypoints.front();
  const Eigen::Vector3d line = first.look_at.value_or(first.position) - first.position;
  const auto& [horizontal, vertical, yaw] = settings.dynamics;
  Estimate drone{.lag_s = {horizontal.lag_s, horizontal.lag_s, vertical.lag_s, yaw.lag_s}};
  drone.position << first.position, first.yaw_rad.value_or(std::atan2(line.y(), line.x()));
  drone.position_ahead = drone.position;
  Follower follower(route, settings, drone);
  Rehearsal rehearsal;
  for (int tick = 0; !follower.complete() && tick < kMaxTicks; ++tick) {
    follower.advance(kTickS, drone, false, 1e9);
    const Reference& reference = follower.reference();
    rehearsal.length_m += (reference.position - drone.position).head<3>().norm();
    rehearsal.duration_s += kTickS;
    drone.position = drone.position_ahead = reference.position;
    drone.velocity = drone.velocity_ahead = reference.velocity;
    if (visit) visit(follower.waypoint().value_or(0), drone.position);
  }
  return rehearsal;
}

}  // namespace

Rehearsal rehearse(Route route, const FlightSettings& settings, const std::function<void(int, const Axes&)>& visit) {
  // A hold is counted and not waited for. It also takes one delay for the drone to come to rest.
  const int laps = route.laps;
  double holds_s = 0.0;
  for (Waypoint& waypoint : route.waypoints) {
    if (waypoint.hold_s > 0.0)
      holds_s += laps * (std::exchange(waypoint.hold_s, kTickS) + settings.dynamics.horizontal.delay_s);
  }
  route.laps = std::min(laps, 2);
  Rehearsal whole = fly_on_paper(route, settings, visit);
  if (laps > 2) {
    route.laps = 3;
    const Rehearsal longer = fly_on_paper(route, settings, {});
    whole.length_m += (laps - 2) * (longer.length_m - whole.length_m);
    whole.duration_s += (laps - 2) * (longer.duration_s - whole.duration_s);
  }
  whole.duration_s += holds_s + kTakeOffAndLandingS;
  return whole;
}

}  // namespace tellonav
