#include "mapping/teach/taught_space.h"

#include <fmt/core.h>

#include "config/map_file.h"
#include "mapping/free_space/free_space.h"
#include "mapping/free_space/frontiers.h"
#include "mapping/teach/floor.h"
#include "mission/path_planner.h"
#include "mission/planner.h"
#include "world/plan_view.h"

namespace tellonav {
namespace {

// The walker is asked to carry the drone only where it may fly. This is the default clearance, and a little more.
constexpr double kWalkedTubeM = 0.33;
// These are guesses. A step that is less certain, or that follows a longer gap, does not show where the drone was.
constexpr double kMaxTubeSigmaM = 0.04;
constexpr double kLongestTubeGapS = 0.6;
constexpr double kLongestTubeStepM = 0.4;
constexpr double kTakeOffColumnM = 0.9;  // The highest take-off in published flights.

void add_walk(std::span<const Step> steps, const Recording& walk, mapping::SpaceEvidence& evidence) {
  evidence.tube_radius_m = kWalkedTubeM;
  evidence.floor_z = 0.0;
  const Step* last = nullptr;
  for (const Step& step : steps) {
    if (step.sigma_m > kMaxTubeSigmaM) continue;
    const Eigen::Vector3d here = step.world_T_body.translation();
    if (last != nullptr && step.time_s - last->time_s < kLongestTubeGapS &&
        (here - last->world_T_body.translation()).norm() < kLongestTubeStepM)
      evidence.carried.push_back({last->world_T_body.translation(), here});
    last = &step;
  }
  for (auto& landmark : range_landmarks(steps, walk.states)) evidence.landmarks.push_back(std::move(landmark));
}

/// Round all that is flyable, with the clearance as its margin. So it reaches as far as the free space does.
Eigen::AlignedBox3d fence_round(const Obstacles& obstacles, const Route& route, double clearance_m) {
  Eigen::AlignedBox3d box = flyable_space_of(obstacles, clearance_m).box;
  for (const Waypoint& waypoint : route.waypoints) box.extend(waypoint.position);
  box = grown(box.extend(Eigen::Vector3d(0.0, 0.0, kTakeOffColumnM)), Limits().clearance_m);
  box = {(10.0 * box.min()).array().floor() / 10.0, (10.0 * box.max()).array().ceil() / 10.0};
  box.min().z() = 0.0;
  return box;
}

void report_space(const Obstacles& obstacles, const Route& route, double clearance_m, TaughtRoom& room) {
  room.report_line("free space", summary_of(obstacles, clearance_m));
  const std::string unknown = mapping::describe_frontiers(obstacles, route.waypoints.front().position.z());
  if (!unknown.empty()) room.report_line("unknown", unknown);
}

/// The numbers go on from those of earlier walks.
void name_pauses(std::span<const Step> steps, World& world, TaughtRoom& room) {
  std::string names;
  int number = 1;
  for (const Pause& pause : find_pauses(steps)) {
    if (pause.position.z() < kLowestWaypointM) continue;
    while (world.places.contains(pause_name(number))) ++number;
    world.places[pause_name(number)] = {pause.position, pause.yaw_rad};
    names += (names.empty() ? "" : ", ") + pause_name(number);
  }
  if (!names.empty()) room.report_line("places", names);
}

}  // namespace

World teach_space(mapping::SpaceEvidence evidence, std::span<const Step> steps, const Recording& walk,
                  const Config& config, Route& route, TaughtRoom& room) {
  add_walk(steps, walk, evidence);
  // It stood where it is to take off, and the route is within centimetres of the walk.
  evidence.carried.push_back({Eigen::Vector3d::Zero(), {0.0, 0.0, kTakeOffColumnM}});
  for (std::size_t i = 0; i < route.waypoints.size(); ++i)
    evidence.carried.push_back({route.waypoints[i > 0 ? i - 1 : 0].position, route.waypoints[i].position});
  World world;
  name_pauses(steps, world, room);
  room.walked_route = route;
  if (!add_free_space(evidence, world)) {
    room.warnings.emplace_back("the walk is too large for a map of free space. Keep the fence clear of obstacles.");
    return world;
  }
  const double clearance_m = config.flight.limits.clearance_m;
  world.fence = route.fence = room.walked_route.fence = fence_round(*world.obstacles, route, clearance_m);
  report_space(*world.obstacles, route, clearance_m, room);

  PathPlanner planner({Airspace(path_fence_of(route.fence, 0.0), world.obstacles.get()), clearance_m});
  if (planner.plan({0.0, 0.0, kUsualTakeOffM}, route.waypoints.front().position) != Reason::none) {
    room.warnings.emplace_back(
        "no way is known from where it stood to the first waypoint. Let it take off under that waypoint.");
  }
  return world;
}

World extend_space(mapping::SpaceEvidence evidence, std::span<const Step> steps, const Recording& walk,
                   const Setup& setup, TaughtRoom& room) {
  World world = setup.world;
  name_pauses(steps, world, room);
  const double clearance_m = setup.config.flight.limits.clearance_m;
  const Eigen::AlignedBox3d fence = world.fence.value_or(setup.route.fence);
  Eigen::AlignedBox3d both = fence_round(steps).extend(fence);
  // Free space from this walk alone would block the rest of a room that had none.
  if (world.obstacles && world.obstacles->grid() != nullptr) {
    const Eigen::AlignedBox3d before = fence_round(*world.obstacles, setup.route, clearance_m);
    add_walk(steps, walk, evidence);
    add_free_space(evidence, world);
    report_space(*world.obstacles, setup.route, clearance_m, room);
    both = fence_round(*world.obstacles, setup.route, clearance_m).extend(fence);
    // A fence that the user has narrowed stays.
    if (world.fence && grown(fence, 0.15).contains(before)) world.fence = both;
  }
  if (!both.isApprox(world.fence.value_or(fence), 0.05)) {
    room.warnings.push_back(fmt::format(
        "the fence is unchanged, so the drone cannot fly everywhere that you walked. If the drone may fly in all of "
        "this box, put it in {}:  fence: {{min: {}, max: {}}}",
        kMapName, format_list(both.min(), 1), format_list(both.max(), 1)));
  }
  return world;
}

}  // namespace tellonav
