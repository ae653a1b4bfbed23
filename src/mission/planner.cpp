#include "mission/planner.h"

#include "flight/flip.h"
#include "flight/motion_limits.h"
#include "geometry/angles.h"
#include "mission/landing_place.h"
#include "mission/path_planner.h"

namespace tellonav {
namespace {

Eigen::Vector3d rotated_by_yaw(const Eigen::Vector3d& v, double yaw_rad) {
  return Eigen::AngleAxisd(yaw_rad, Eigen::Vector3d::UnitZ()) * v;
}

/// A scan's leg is flown again from its start.
int step_to_resume_at(const Route& route, int stop) {
  const bool scans = route.actions[stop % route.actions.size()].scan;
  return route.step_of(scans && stop > 0 ? stop - 1 : stop);
}

}  // namespace

Eigen::AlignedBox3d path_fence_of(Eigen::AlignedBox3d fence, double floor_z) {
  fence.min().z() = std::max(fence.min().z(), floor_z + kFloorMarginM - PathCost::kFenceGapM);
  return fence;
}

Planner::Planner(const FlightSettings& settings, World world, const Route& configured)
    : settings_(settings),
      world_(std::move(world)),
      floor_z_(configured.floor_z()),
      live_{.speed_m_s = configured.speed_m_s,
            .tolerance_m = configured.tolerance_m,
            .fence = world_.fence.value_or(configured.fence),
            .obstacles = world_.obstacles,
            .blind_take_off = configured.blind_take_off,
            .lands = false} {
  planned_.waypoints.reserve(1);
}

Reason Planner::check_target(const Eigen::Vector3d& target) const {
  return refusal_for(live_.airspace().obstruction(target, settings_.limits.clearance_m));
}

Reason Planner::check(const Task& task) const {
  if (task.kind == Task::Kind::route) {
    const Airspace airspace = task.route->airspace();
    const bool is_inside = (!world_.fence || world_.fence->contains(task.route->fence)) &&
                           std::all_of(task.route->waypoints.begin(), task.route->waypoints.end(),
                                       [&](const Waypoint& waypoint) { return airspace.in_fence(waypoint.position); });
    if (!is_inside) return Reason::target_outside_fence;
    return task.route->is_blocked ? Reason::route_blocked : Reason::none;
  }
  if (task.kind != Task::Kind::go_to) return Reason::none;
  if (task.place.empty()) return task.in_body_frame ? Reason::none : check_target(task.value);
  const auto place = world_.places.find(task.place);
  return place != world_.places.end() ? check_target(place->second.position) : Reason::unknown_place;
}

Reason Planner::check_flip(FlipDirection direction, const FlightStatus& status) const {
  constexpr int kMinBatteryPercent = 51;  // As users report of the Tello.
  constexpr double kRoomM = 0.5;          // These two are guesses.
  constexpr double kMinHeightM = 0.6;
  if (!status.drone || status.drone->battery_percent < kMinBatteryPercent) return Reason::flip_refused;
  const Estimate& estimate = *status.estimate;
  const Eigen::Vector3d reach =
      rotated_by_yaw({Flip::kReachM, 0.0, 0.0}, estimate.position[kYaw] + radians(90.0) * static_cast<int>(direction));
  const Airspace airspace = live_.airspace();
  for (const Eigen::Vector3d& from : {Eigen::Vector3d(estimate.position.head<3>()), estimate.resting_position(0.0)}) {
    for (const double share : {0.0, 0.5, 1.0}) {
      const Eigen::Vector3d at = from + share * reach;
      const double room_m =
          std::min(airspace.fence_clearance_m(at, Airspace::Floor::ignored), airspace.obstacle_clearance_m(at));
      if (room_m < kRoomM || at.z() < floor_z_ + kMinHeightM) return Reason::no_room_to_flip;
    }
  }
  return status.drone->clearance_m.value_or(kMinHeightM) < kMinHeightM ? Reason::no_room_to_flip : Reason::none;
}

Waypoint Planner::target_of(const Task& task, const FlightStatus& status) const {
  Waypoint target{.position = task.value,
                  .yaw_rad = task.yaw_rad,
                  .look_at = task.look_at,
                  .speed_m_s = task.speed_m_s,
                  .listed = false};
  if (!task.place.empty()) {
    const Place& place = world_.places.at(task.place);
    target.position = place.position;
    if (!target.yaw_rad) target.yaw_rad = place.yaw_rad;
  } else if (task.in_body_frame) {
    // A step from a goal that was reached starts at that goal, so that the errors of many steps do not add up.
    const Axes from = status.at_waypoint && status.goal ? *status.goal : status.estimate->position;
    target.position = from.head<3>() + rotated_by_yaw(task.value, from[kYaw]);
    target.yaw_rad = from[kYaw] + task.yaw_rad.value_or(0.0);
  }
  return target;
}

void Planner::add_sweep() {
  constexpr double kReachM = 0.2;  // A baseline of twice this places a label 1.5 m away to about 2 cm.
  constexpr double kScanM_S = 0.25;
  const Waypoint middle = planned_.waypoints.back();
  const Airspace airspace = live_.airspace();
  for (const double side : {1.0, -1.0}) {
    const Eigen::Vector3d way = rotated_by_yaw({0.0, side, 0.0}, *middle.yaw_rad);
    const double room_m =
        std::min(airspace.fence_along(middle.position, way) - kFenceMarginM,
                 airspace.obstacle_along(middle.position, way, kReachM, settings_.limits.clearance_m));
    planned_.waypoints.back().position += std::clamp(room_m, 0.0, kReachM) * way;
    planned_.waypoints.push_back(middle);
  }
  planned_.speed_m_s = std::min(planned_.speed_m_s, kScanM_S);
}

const Trajectory* Planner::plan(const Task& task, const FlightStatus& status, const Eigen::AlignedBox3d& fence,
                                const std::optional<Axes>& home, Reason& refusal) {
  refusal = Reason::none;
  planned_ = live_;
  if (task.kind == Task::Kind::route) {
    planned_ = static_cast<const Trajectory&>(*task.route);
    planned_.lands = task.lands;
    planned_.obstacles = world_.obstacles;
    if (task.resumption) planned_.first_step = step_to_resume_at(*task.route, task.resumption->first_unfinished);
  }
  const bool stays = task.kind == Task::Kind::flip || task.kind == Task::Kind::photo || task.kind == Task::Kind::scan;
  if (task.kind == Task::Kind::go_to || stays) {
    // Those that stay end with a step of no length, which brings it back to where it was.
    const Task step{.in_body_frame = true};
    const Task& move = stays ? step : task;
    const bool is_step = move.in_body_frame && move.place.empty();
    planned_.yaw_is_unwrapped = is_step && !move.look_at;
    planned_.tolerance_m = task.tolerance_m.value_or(live_.tolerance_m);
    if (is_step && !status.estimate) {
      refusal = Reason::pose_lost;
    } else {
      const Eigen::Vector3d target = planned_.waypoints.emplace_back(target_of(move, status)).position;
      // A turn on the spot is allowed wherever the drone is.
      if (!is_step || !move.value.isZero()) refusal = check_target(target);
      if (task.kind == Task::Kind::flip) refusal = check_flip(task.flip, status);
      if (task.kind == Task::Kind::scan) add_sweep();
    }
  }
  if (task.kind == Task::Kind::home) planned_ = way_home(home.value_or(*status.home), status, fence, task.ending);
  if (task.kind == Task::Kind::velocity && status.estimate) velocity_leg(task, status);
  // The task before may have had another fence. On the ground, this is one of the checks before take-off.
  if (status.setpoint && !planned_.airspace().in_fence(*status.setpoint, Airspace::Floor::ignored))
    refusal = Reason::starts_outside_fence;
  return refusal == Reason::none ? &planned_ : nullptr;
}

const Trajectory& Planner::velocity_leg(const Task& task, const FlightStatus& status) {
  const MotionLimits limits(*status.estimate, settings_, kMaxSpeedM_S);
  Eigen::Vector3d velocity =
      rotated_by_yaw(task.value, task.in_body_frame ? status.estimate->yaw_when_sticks_act_rad : 0.0);
  const Airspace airspace = live_.airspace();
  const auto speed_before_obstacles = [&](const Eigen::Vector3d& direction, double speed_m_s) {
    const double coast_m = limits.coasting_m(speed_m_s);
    const double room_m = airspace.obstacle_along(*status.setpoint, direction, coast_m, settings_.limits.clearance_m);
    return room_m < coast_m ? limits.speed_within(room_m) : speed_m_s;
  };
  // Each axis is limited by itself, so the drone slides along the fence and along walls.
  for (int axis = 0; axis < 3; ++axis) {
    const double sign = velocity[axis] > 0.0 ? 1.0 : -1.0;
    const Eigen::Vector3d direction = sign * Eigen::Vector3d::Unit(axis);
    const double margin_m = axis == 2 && sign < 0.0 ? kFloorMarginM : kFenceMarginM;
    const double within_fence_m_s = limits.speed_within(airspace.fence_along(*status.setpoint, direction) - margin_m);
    velocity[axis] = sign * speed_before_obstacles(direction, std::min(std::abs(velocity[axis]), within_fence_m_s));
  }
  if (const double speed_m_s = velocity.norm(); speed_m_s > 0.0 && world_.obstacles)
    velocity *= speed_before_obstacles(velocity / speed_m_s, speed_m_s) / speed_m_s;
  planned_ = live_;
  planned_.speed_m_s = velocity.norm();
  planned_.yaw_rate_rad_s = task.yaw_rad.value_or(0.0);
  // The leg is as long as the drone would coast, so it ends within the margins.
  planned_.waypoints.push_back({.position = *status.setpoint + velocity / limits.speed_within(1.0), .listed = false});
  return planned_;
}

const Trajectory& Planner::stop(const Eigen::AlignedBox3d& fence) {
  planned_ = live_;
  planned_.fence = fence;
  return planned_;
}

Trajectory Planner::leg_to(Waypoint goal, const Eigen::AlignedBox3d& fence) const {
  Trajectory leg = live_;
  leg.fence = fence;
  goal.listed = false;
  goal.hold_s = 0.0;
  leg.waypoints.push_back(goal);
  return leg;
}

Trajectory Planner::landing_at(const Waypoint& goal, const Eigen::AlignedBox3d& fence, Reason ending) const {
  Trajectory leg = leg_to(goal, fence);
  leg.lands = true;
  leg.ending = ending;
  return leg;
}

Trajectory Planner::way_home(const Axes& take_off, const FlightStatus& status, const Eigen::AlignedBox3d& fence,
                             Reason ending) const {
  Eigen::Vector3d home = take_off.head<3>();
  // With no obstacles in the map, there may be furniture under the height at which it has flown.
  home.z() =
      world_.obstacles ? above_unknown_space(*world_.obstacles, home).z() : std::max(home.z(), status.setpoint->z());
  const auto holds_both = [&](const Eigen::AlignedBox3d& box) {
    return Airspace(box).side_clearance_m(home) > 0.0 &&
           Airspace(box).in_fence(*status.setpoint, Airspace::Floor::ignored);
  };
  // A client's route may have had a fence of its own.
  const Eigen::AlignedBox3d around = holds_both(live_.fence) ? live_.fence : fence.merged(live_.fence).extend(home);
  home.z() = Airspace(around).nearest_inside(home, kFenceMarginM).z();
  Trajectory leg = landing_at({.position = home, .yaw_rad = take_off[kYaw]}, around, ending);
  // The descent starts from rest, as near to home as the pose can tell.
  leg.tolerance_m =
      std::min(leg.tolerance_m, std::max(0.03, status.estimate ? status.estimate->position_sigma_m : 1.0));
  return leg;
}

}  // namespace tellonav
