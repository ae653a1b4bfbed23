#include "mission/planner.h"

#include "flight/motion_limits.h"

namespace tellonav {
namespace {

Eigen::Vector3d rotated_by_yaw(const Eigen::Vector3d& v, double yaw_rad) {
  return Eigen::AngleAxisd(yaw_rad, Eigen::Vector3d::UnitZ()) * v;
}

}  // namespace

Planner::Planner(const FlightSettings& settings, World world, const Route& configured)
    : settings_(settings),
      world_(std::move(world)),
      live_{.speed_m_s = configured.speed_m_s,
            .tolerance_m = configured.tolerance_m,
            .fence = world_.fence.value_or(configured.fence),
            .blind_take_off = configured.blind_take_off,
            .lands = false} {
  planned_.waypoints.reserve(1);
}

Reason Planner::check(const Task& task) const {
  bool allowed = true;
  if (task.kind == Task::Kind::route) {
    const Airspace airspace = task.route->airspace();
    allowed = (!world_.fence || world_.fence->contains(task.route->fence)) &&
              std::all_of(task.route->waypoints.begin(), task.route->waypoints.end(),
                          [&](const Waypoint& waypoint) { return airspace.allows(waypoint.position); });
  } else if (task.kind == Task::Kind::go_to && !task.place.empty()) {
    const auto place = world_.places.find(task.place);
    if (place == world_.places.end()) return Reason::unknown_place;
    allowed = live_.airspace().allows(place->second.position);
  } else if (task.kind == Task::Kind::go_to && !task.in_body_frame) {
    allowed = live_.airspace().allows(task.value);
  }
  return allowed ? Reason::none : Reason::target_outside_fence;
}

Waypoint Planner::target_of(const Task& task, const FlightStatus& status) const {
  Waypoint target{.position = task.value, .yaw_rad = task.yaw_rad, .speed_m_s = task.speed_m_s, .listed = false};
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

const Trajectory* Planner::plan(const Task& task, const FlightStatus& status, Reason& refusal) {
  refusal = Reason::none;
  planned_ = live_;
  if (task.kind == Task::Kind::route) {
    planned_ = static_cast<const Trajectory&>(*task.route);
    planned_.lands = task.lands;
  }
  if (task.kind == Task::Kind::go_to) {
    planned_.yaw_is_unwrapped = task.in_body_frame && task.place.empty();
    if (planned_.yaw_is_unwrapped && !status.estimate) {
      refusal = Reason::pose_lost;
    } else if (!planned_.airspace().allows(planned_.waypoints.emplace_back(target_of(task, status)).position)) {
      refusal = Reason::target_outside_fence;
    }
  }
  if (task.kind == Task::Kind::velocity && status.estimate) velocity_leg(task, status);
  // The task before may have had another fence. On the ground, this is one of the checks before take-off.
  if (status.setpoint && !planned_.airspace().allows(*status.setpoint, Airspace::Floor::ignored))
    refusal = Reason::starts_outside_fence;
  return refusal == Reason::none ? &planned_ : nullptr;
}

const Trajectory& Planner::velocity_leg(const Task& task, const FlightStatus& status) {
  const MotionLimits limits(*status.estimate, settings_, kMaxSpeedM_S);
  Eigen::Vector3d velocity =
      rotated_by_yaw(task.value, task.in_body_frame ? status.estimate->yaw_when_sticks_act_rad : 0.0);
  // Each axis is limited by itself, so the drone slides along the fence.
  for (int axis = 0; axis < 3; ++axis) {
    const double sign = velocity[axis] > 0.0 ? 1.0 : -1.0;
    const double room_m = live_.airspace().distance_along(*status.setpoint, sign * Eigen::Vector3d::Unit(axis));
    const double margin_m = axis == 2 && sign < 0.0 ? kFloorMarginM : kFenceMarginM;
    velocity[axis] = sign * std::min(std::abs(velocity[axis]), limits.speed_within(room_m - margin_m));
  }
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

}  // namespace tellonav
