#include "mission/navigator.h"

#include <utility>

#include "mission/landing_place.h"
#include "mission/path_waypoints.h"

namespace tellonav {
namespace {

// These are guesses.
constexpr double kUsualBrakingM_S2 = 0.5;
constexpr double kTrailPeriodS = 0.5;
constexpr std::size_t kTrailWithAPose = 4;  // Its first point is then far enough back for the pose to be well in view.
constexpr double kMinRetracedLegM = 0.15;
constexpr double kStaleWayHomeM = 1.0;
constexpr double kAboveHomeM = 0.3;

/// Where the planned part of a path from there begins.
Eigen::Vector3d start_of_path(const Eigen::Vector3d& from, const Obstacles& obstacles, const FlightStatus& status) {
  const bool is_above_home =
      is_on_ground(status.state) || (status.home && (from.head<2>() - status.home->head<2>()).norm() < kAboveHomeM);
  return is_above_home ? above_unknown_space(obstacles, from) : from;
}

}  // namespace

Navigator::Navigator(Autopilot& core, const FlightSettings& settings, World world, const Route& configured,
                     std::shared_ptr<const ViewGrid> views)
    : core_(&core),
      settings_(settings),
      planner_(settings, std::move(world), configured),
      views_(std::move(views)),
      floor_z_(configured.floor_z()),
      fence_(configured.fence) {
  if (planner_.world().obstacles) paths_.emplace(planner_.path_cost(views_.get()));
}

void Navigator::configure(const Route& configured, const World* world, std::shared_ptr<const ViewGrid> views) {
  const Eigen::AlignedBox3d before = planner_.live_fence();
  planner_ = Planner(settings_, world != nullptr ? *world : planner_.world(), configured);
  floor_z_ = configured.floor_z();
  if (world == nullptr && planner_.live_fence().isApprox(before)) return;
  paths_.reset();
  if (world != nullptr) views_ = std::move(views);
  if (planner_.world().obstacles) paths_.emplace(planner_.path_cost(views_.get()));
}

void Navigator::reset() {
  next_ = Next::nothing;
  is_searching_ = is_returning_ = false;
  failure_ = commitment_ = Reason::none;
  seeks_floor_since_s_.reset();
}

void Navigator::follow(double now_s, const Trajectory& trajectory) {
  core_->follow(now_s, trajectory);
  fence_ = trajectory.fence;
  has_loaded_route_ = false;
}

void Navigator::load(double now_s, const Route& route) {
  follow(now_s, route);
  has_loaded_route_ = true;
  first_home_.reset();
  reset();
}

void Navigator::stop(double now_s) {
  reset();
  follow(now_s, planner_.stop(fence_));
}

void Navigator::keep_velocity(double now_s, const Task& task) { follow(now_s, planner_.velocity_leg(task, status())); }

Eigen::Vector3d Navigator::departure() const {
  Eigen::Vector3d from = *status().setpoint;
  if (!status().estimate || status().trajectory_complete) return from;
  const Eigen::Vector3d velocity = status().estimate->velocity_ahead.head<3>();
  const Eigen::Vector3d braking = velocity * velocity.norm() / (2.0 * kUsualBrakingM_S2);
  return from + braking * paths_->cost().airspace.obstacle_along(from, braking, 1.0, settings_.limits.clearance_m);
}

bool Navigator::is_direct(const Eigen::Vector3d& from, const Trajectory& leg) const {
  const Eigen::Vector3d& to = leg.waypoints[0].position;
  // An end that lacks the clearance may still be left or reached straight, if the line never goes nearer than that.
  const auto leads_away = [&](const Eigen::Vector3d& end, const Eigen::Vector3d& other) {
    return leg.airspace().obstacle_along(end, other - end, 1.0, settings_.limits.clearance_m) >= 1.0;
  };
  const bool is_short = (to - from).norm() < 2.0 * settings_.limits.clearance_m;
  return is_short ? leads_away(from, to) || leads_away(to, from)
                  : leg.obstacles->is_clear(from, to, settings_.limits.clearance_m);
}

Reason Navigator::check_path(const Eigen::Vector3d& from, const Trajectory& leg) const {
  if (is_direct(from, leg)) return Reason::none;
  return paths_->check(start_of_path(from, *leg.obstacles, status()), leg.waypoints[0].position);
}

void Navigator::fly_path(double now_s, const Trajectory& leg) {
  if (!paths_) return follow(now_s, leg);
  const Eigen::Vector3d from = departure();
  const Waypoint& goal = leg.waypoints[0];
  // A step in the body frame is flown just as it was asked for, if it can be.
  const bool needs_view =
      views_ && status().estimate && !leg.yaw_is_unwrapped && !goal.look_at &&
      !has_good_view(*views_, from, goal.position, goal.yaw_rad.value_or(status().estimate->position[kYaw]));
  if (is_direct(from, leg) && (!needs_view || paths_->check(from, goal.position) != Reason::none))
    return follow(now_s, leg);
  pending_ = leg;
  paths_->start(start_of_path(from, *leg.obstacles, status()), goal.position, planner_.path_fence(leg.fence));
  is_measuring_ = false;
  is_searching_ = true;
  search(now_s);
  if (is_searching_ || failure_ != Reason::none) follow(now_s, planner_.stop(leg.fence));
}

void Navigator::search(double now_s) {
  const PathPlanner::Progress progress = paths_->advance();
  if (progress == PathPlanner::Progress::searching) return;
  is_searching_ = false;
  if (progress == PathPlanner::Progress::failed) {
    failure_ = Reason::no_path;
    return;
  }
  pending_.waypoints = waypoints_along(paths_->path(), pending_.waypoints[0], paths_->cost());
  if (views_ && status().estimate && !pending_.yaw_is_unwrapped)
    choose_headings(*views_, status().estimate->position[kYaw], pending_.waypoints);
  if (pending_.obstacles->distance_m(*status().setpoint) < kMinClearanceM)
    pending_.waypoints.insert(pending_.waypoints.begin(), {.position = paths_->path().front(), .listed = false});
  follow(now_s, pending_);
}

Trajectory Navigator::first_leg_of(const Trajectory& route) const {
  Trajectory leg = planner_.leg_to(route.waypoints[route.first_step % route.waypoints.size()], route.fence);
  leg.speed_m_s = route.speed_m_s;
  leg.tolerance_m = route.tolerance_m;
  return leg;
}

void Navigator::begin_route(double now_s, const Trajectory& route) {
  after_route_ = route.return_to_start ? Next::home : (route.lands ? Next::landing : Next::nothing);
  route_ = route;
  route_.return_to_start = route_.lands = false;
  lands_at_home_ = route.lands;
  next_ = paths_ ? Next::first_leg : after_route_;
  if (paths_ && status().setpoint) return begin_next(now_s);
  follow(now_s, route_);
}

Reason Navigator::begin(double now_s, const Task& task) {
  Reason refusal = Reason::none;
  const Trajectory* trajectory = planner_.plan(task, status(), fence_, first_home_, refusal);
  if (trajectory == nullptr) return refusal;
  const bool is_route = task.kind == Task::Kind::route;
  const bool has_path = task.kind == Task::Kind::go_to || task.kind == Task::Kind::home;
  if (paths_ && has_path) refusal = check_path(departure(), *trajectory);
  if (paths_ && is_route && status().estimate &&
      (status().setpoint || status().state == State::ready || status().state == State::landed)) {
    const Eigen::Vector3d above = status().estimate->position.head<3>() + kUsualTakeOffM * Eigen::Vector3d::UnitZ();
    refusal = check_path(status().setpoint ? departure() : above, first_leg_of(*trajectory));
  }
  if (refusal != Reason::none) return refusal;

  if (task.kind == Task::Kind::flip) {
    refusal = core_->request(
        now_s, static_cast<Request>(static_cast<int>(Request::flip_forward) + static_cast<int>(task.flip)));
    if (refusal != Reason::none) return refusal;
  }

  reset();
  if (task.kind == Task::Kind::home)
    commitment_ = task.ending == Reason::returned_home ? Reason::going_home : task.ending;
  if (task.resumption) first_home_ = task.resumption->home;
  if (has_path) {
    fly_path(now_s, *trajectory);
  } else if (is_route && (paths_ || (first_home_ && trajectory->return_to_start))) {
    begin_route(now_s, *trajectory);
  } else {
    follow(now_s, *trajectory);
  }
  return Reason::none;
}

bool Navigator::land_on_clear_floor(double now_s, Reason ending) {
  const FlightStatus& flight = status();
  if (!paths_ || seeks_floor_since_s_ || flight.state != State::flying || !flight.estimate ||
      flight.warnings.has(Reason::dead_reckoning) || !is_over_furniture(*planner_.world().obstacles, flight, floor_z_))
    return false;
  const Eigen::Vector3d from = departure();
  const Airspace airspace(fence_, planner_.world().obstacles.get());
  const auto place = nearest_clear_floor(airspace, from, floor_z_, settings_.limits.clearance_m);
  if (!place) return false;
  const Trajectory leg = planner_.landing_at({.position = *place}, fence_, ending);
  if (check_path(from, leg) != Reason::none) return false;
  reset();
  commitment_ = ending;
  seeks_floor_since_s_ = now_s;
  fly_path(now_s, leg);
  return true;
}

void Navigator::land_here(double now_s, Reason ending) {
  if (land_on_clear_floor(now_s, ending)) return;
  reset();
  commitment_ = ending;
  follow(now_s, planner_.landing_at({.position = *status().setpoint}, fence_, ending));
}

void Navigator::turn_back(double now_s, bool lands) {
  reset();
  // It turns to the last good heading at once, since that alone may bring the pose back.
  Trajectory back = planner_.stop(fence_);
  back.yaw_is_unwrapped = true;
  Eigen::Vector3d last = *status().setpoint;
  for (std::size_t i = trail_.size(); i-- > 0;) {
    if (i > 0 && (trail_[i].head<3>() - last).norm() < kMinRetracedLegM) continue;
    last = trail_[i].head<3>();
    back.waypoints.push_back({.position = last, .yaw_rad = trail_[0][kYaw], .listed = false});
  }
  follow(now_s, back);
  next_ = lands ? Next::lost_landing : Next::hover_if_seen;
  commitment_ = Reason::pose_lost;
}

void Navigator::begin_next(double now_s) {
  switch (std::exchange(next_, Next::nothing)) {
    case Next::first_leg:
      if (const Trajectory leg = first_leg_of(route_); !is_direct(departure(), leg)) {
        next_ = Next::route;
        return fly_path(now_s, leg);
      }
      [[fallthrough]];
    case Next::route: next_ = after_route_; return follow(now_s, route_);
    case Next::home: {
      Trajectory leg = planner_.way_home(home(), status(), fence_, Reason::route_complete);
      is_returning_ = true;
      leg.speed_m_s = route_.speed_m_s;
      leg.lands = lands_at_home_;
      return fly_path(now_s, leg);
    }
    case Next::landing: return land_here(now_s, Reason::route_complete);
    case Next::hover_if_seen:
      if (!status().warnings.has(Reason::dead_reckoning)) return reset();
      [[fallthrough]];
    case Next::lost_landing: return land_here(now_s, Reason::pose_lost);
    case Next::nothing: break;
  }
}

void Navigator::keep_trail(double now_s) {
  if (!status().estimate || now_s < trail_at_s_ + kTrailPeriodS) return;
  trail_at_s_ = now_s;
  const Axes& here = status().estimate->position;
  if (trail_.size() > 0) flown_since_m_ += (here - trail_[trail_.size() - 1]).head<3>().norm();
  trail_.push(here);
  const bool has_pose = status().fix && status().fix->is_valid();
  valid_in_a_row_ = has_pose ? valid_in_a_row_ + 1 : 0;
  // A pose that only flickers is no place to go back to.
  while (valid_in_a_row_ >= kTrailWithAPose && trail_.size() > kTrailWithAPose) trail_.pop();
}

double Navigator::way_home_m() const {
  return paths_ ? planned_home_m_ + flown_since_m_ + (home() - *status().home).head<2>().norm()
                : (home().head<2>() - status().setpoint->head<2>()).norm();
}

bool Navigator::remeasure_way_home() {
  if (!paths_ || is_searching_ || is_measuring_ || flown_since_m_ < kStaleWayHomeM) return is_measuring_;
  const Eigen::Vector3d goal = above_unknown_space(*planner_.world().obstacles, home().head<3>());
  paths_->start(*status().setpoint, goal, planner_.path_fence(planner_.live_fence()));
  planned_home_m_ += std::exchange(flown_since_m_, 0.0);
  return is_measuring_ = true;
}

Reason Navigator::advance(double now_s) {
  if (!status().setpoint) {
    if (status().state == State::landing) reset();
    trail_.clear();
    planned_home_m_ = flown_since_m_ = 0.0;
    is_measuring_ = false;
    return Reason::none;
  }
  keep_trail(now_s);
  if (is_searching_) {
    search(now_s);
  } else if (next_ == Next::first_leg ||
             (next_ != Next::nothing && status().trajectory_complete && failure_ == Reason::none)) {
    begin_next(now_s);
  } else if (is_measuring_) {
    measure_way_home();
  }
  if (failure_ == Reason::none) return Reason::none;
  const Reason failure = failure_;
  const bool must_land = next_ != Next::nothing || (pending_.lands && commitment_ != Reason::going_home);
  const Reason ending = seeks_floor_since_s_ ? commitment_ : failure;
  if (must_land) {
    land_here(now_s, ending);
  } else {
    reset();
  }
  return ending == failure ? failure : Reason::none;
}

void Navigator::measure_way_home() {
  const PathPlanner::Progress progress = paths_->advance();
  is_measuring_ = progress == PathPlanner::Progress::searching;
  if (progress == PathPlanner::Progress::found) planned_home_m_ = length_of(paths_->path());
}

}  // namespace tellonav
