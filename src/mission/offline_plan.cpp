#include "mission/offline_plan.h"

#include "mission/path_planner.h"
#include "mission/planner.h"

namespace tellonav {
namespace {

Eigen::AlignedBox3d planning_bounds(const World& world, const Eigen::Vector3d& from, const Eigen::Vector3d& to,
                                    double clearance_m) {
  if (const OccupancyGrid* grid = world.obstacles->grid(); grid != nullptr && !world.fence)
    return grid->box_of(grid->cells.range());
  Eigen::AlignedBox3d box = Eigen::AlignedBox3d(from).extend(to);
  // As for a route, the floor is at z = 0 unless the path is under that.
  const bool is_above_zero = box.min().z() > 0.0;
  if (world.fence) return path_fence_of(*world.fence, is_above_zero ? 0.0 : world.fence->min().z());
  for (const Eigen::AlignedBox3d& keep_out : world.obstacles->keep_out()) box.extend(keep_out);
  // No ceiling is known, so the path goes no higher than it has to.
  const double top_z = std::max(from.z(), to.z()) + 0.5;
  box = grown(box, clearance_m + 0.5);
  box.max().z() = top_z;
  return path_fence_of(box, is_above_zero ? 0.0 : box.min().z());
}

}  // namespace

PlannedPath plan_path(const World& world, const Eigen::Vector3d& from, const Eigen::Vector3d& to, double clearance_m,
                      const ViewGrid* views) {
  if (world.fence && !Airspace(*world.fence).in_fence(from, Airspace::Floor::ignored))
    return {Reason::starts_outside_fence};
  if (world.fence && !Airspace(*world.fence).in_fence(to)) return {Reason::target_outside_fence};
  if (!world.obstacles) return {.corners = {from, to}};
  if (const Reason refusal = refusal_for(world.obstacles->obstruction(to, clearance_m)); refusal != Reason::none)
    return {refusal};
  if (world.obstacles->is_clear(from, to, clearance_m)) return {.corners = {from, to}};
  PathPlanner planner(
      {Airspace(planning_bounds(world, from, to, clearance_m), world.obstacles.get()), clearance_m, views});
  const Reason refusal = planner.plan(from, to);
  return refusal == Reason::none ? PlannedPath{.corners = planner.path()} : PlannedPath{refusal};
}

PlannedPath planned_way_home(const Route& route, double clearance_m) {
  const Eigen::Vector3d& from = route.waypoints.back().position;
  const Eigen::Vector3d& to = route.waypoints.front().position;
  if (!route.obstacles) return {.corners = {from, {to.x(), to.y(), from.z()}}};
  PathPlanner planner({Airspace(path_fence_of(route.fence, route.floor_z()), route.obstacles.get()), clearance_m});
  const Reason refusal = planner.plan(from, to);
  return refusal == Reason::none ? PlannedPath{.corners = planner.path()} : PlannedPath{refusal};
}

}  // namespace tellonav
