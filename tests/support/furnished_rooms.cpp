#include "support/furnished_rooms.h"

#include "support/flights.h"
#include "support/taught_rooms.h"
#include "world/octomap.h"

namespace tellonav::testing {
namespace {

using Thing = SimulatedRoom::Thing;

Thing thing_at(const Eigen::Vector3d& corner, const Eigen::Vector3d& size) { return {{corner, corner + size}}; }

std::vector<Thing> table_at(const Eigen::Vector3d& corner, const Eigen::Vector3d& size) {
  constexpr double kWoodM = 0.05;
  std::vector<Thing> parts{thing_at(corner + Eigen::Vector3d(0, 0, size.z() - kWoodM), {size.x(), size.y(), kWoodM})};
  for (const double x : {0.0, size.x() - kWoodM}) {
    for (const double y : {0.0, size.y() - kWoodM})
      parts.push_back(thing_at(corner + Eigen::Vector3d(x, y, 0), {kWoodM, kWoodM, size.z()}));
  }
  return parts;
}

void set_world(Setup& setup, std::shared_ptr<const Obstacles> obstacles) {
  setup.route.obstacles = setup.world.obstacles = std::move(obstacles);
  setup.world.fence = setup.route.fence;
}

}  // namespace

Setup furnished_room(int seed, bool is_bare) {
  Setup setup = markerless_room(seed);
  if (!is_bare) setup.map = markers_on_every_wall(seed, 0.28, 0.6);
  setup.route.waypoints = {{.position = {-1.1, -0.5, 1.1}, .yaw_rad = 0.0, .hold_s = 2.0},
                           {.position = {1.2, 0.5, 1.4}, .yaw_rad = 0.5, .hold_s = 2.0}};
  const Eigen::AlignedBox3d room = setup.config.simulated_room->box;
  std::vector<Thing>& furniture = setup.config.simulated_room->furniture;
  sim::Random random(seed, 50);
  const double pillar_m = random.uniform(0.25, 0.45);
  std::vector<Eigen::AlignedBox3d> taken;
  for (int kind = 0; kind < 5;) {
    Eigen::Vector3d size = std::array<Eigen::Vector3d, 5>{
        {{pillar_m, pillar_m, 2.5}, {1.0, 0.55, 1.9}, {1.2, 0.3, 1.7}, {1.8, 0.8, 0.8}, {1.1, 0.7, 0.74}}}[kind];
    const int wall = random.below(4);
    if (wall < 2) std::swap(size.x(), size.y());
    const double inset_m = kind == 0 ? 1.0 : 0.0;
    Eigen::Vector3d corner(random.uniform(room.min().x() + inset_m, room.max().x() - inset_m - size.x()),
                           random.uniform(room.min().y() + inset_m, room.max().y() - inset_m - size.y()), 0.0);
    if (kind > 0 && kind < 4)
      corner[wall / 2] = wall % 2 == 0 ? room.min()[wall / 2] : room.max()[wall / 2] - size[wall / 2];
    const Eigen::AlignedBox3d box(corner, corner + size);
    const auto is_near = [&](const Waypoint& w) {
      return box.exteriorDistance(Eigen::Vector3d(w.position.x(), w.position.y(), 0.1)) < 0.65;
    };
    if (std::any_of(taken.begin(), taken.end(), [&](const auto& other) { return other.intersects(box); }) ||
        std::any_of(setup.route.waypoints.begin(), setup.route.waypoints.end(), is_near))
      continue;
    taken.push_back(box);
    const auto surface = random.chance(0.5) ? Thing::Surface::blank : Thing::Surface::clutter;
    for (const Thing& part : kind == 4 ? table_at(corner, size) : std::vector{thing_at(corner, size)})
      furniture.push_back({part.box, surface});
    ++kind;
  }
  return setup;
}

Setup large_furnished_room() {
  Setup setup = example_setup();
  SimulatedRoom room{{Eigen::Vector3d(-7.2, -5, 0), Eigen::Vector3d(2.8, 5, 3)}};
  room.furniture = {thing_at({-2.5, -5, 0}, {0.1, 7.5, 3}),   thing_at({-5, -2.5, 0}, {0.1, 7.5, 3}),
                    thing_at({-7.2, -3.5, 0}, {1.3, 0.1, 3}), thing_at({-6, -5, 0}, {0.1, 1.5, 3}),
                    thing_at({0, 2.5, 0}, {0.4, 0.4, 3}),     thing_at({0, -3, 0}, {0.4, 0.4, 3}),
                    thing_at({-4.2, 0, 0}, {1, 2, 0.75}),     thing_at({1, 3.5, 0}, {1.8, 0.6, 2})};
  setup.config.simulated_room = room;
  return with_true_free_space(std::move(setup));
}

Setup with_true_free_space(Setup setup) {
  const SimulatedRoom& room = *setup.config.simulated_room;
  OccupancyGrid grid;
  const Eigen::AlignedBox3i inside = grid.cells_of(grown(room.box, -1e-6));
  grid.cells = {grown(inside, 1), Occupancy::occupied};
  for_each_in(inside, [&](const Eigen::Vector3i& cell) { grid.cells[cell] = Occupancy::free; });
  for (const Thing& thing : room.furniture) {
    for_each_in(grid.cells_of(grown(thing.box, -1e-6)).intersection(inside),
                [&](const Eigen::Vector3i& cell) { grid.cells[cell] = Occupancy::occupied; });
  }
  setup.route.fence = room.box;
  set_world(setup, std::make_shared<Obstacles>(std::vector<Eigen::AlignedBox3d>(), encode_octomap(grid)));
  return setup;
}

Setup with_keep_out(Setup setup, const std::vector<Eigen::AlignedBox3d>& boxes) {
  setup.config.simulated_room = {{Eigen::Vector3d(-2.3, -2, 0), Eigen::Vector3d(2.8, 2, 2.5)}};
  for (const Eigen::AlignedBox3d& box : boxes) setup.config.simulated_room->furniture.push_back({box});
  set_world(setup, std::make_shared<Obstacles>(boxes));
  return setup;
}

FreeSpaceScore score_free_space(const Obstacles& obstacles, const Pose& truth_T_map, const Setup& truth) {
  const double clearance_m = Limits().clearance_m;
  const sim::Solids solids(truth.config.simulated_room);
  const OccupancyGrid& grid = *obstacles.grid();
  FreeSpaceScore score{1e9, 0.0};
  for_each_in(grid.cells.range(), [&](const Eigen::Vector3i& cell) {
    if (obstacles.distance_m(grid.centre_of(cell)) < clearance_m) return;
    const Eigen::Vector3d position = truth_T_map * grid.centre_of(cell);
    score.least_clearance_m = std::min({score.least_clearance_m, solids.distance_m(position), position.z()});
  });
  int flyable = 0;
  for_each_in(grid.cells_of(truth.config.simulated_room->box), [&](const Eigen::Vector3i& cell) {
    const Eigen::Vector3d position = grid.centre_of(cell);
    if (position.z() < 0.5 || position.z() > 1.8 || solids.distance_m(position) < clearance_m) return;
    ++flyable;
    score.share += static_cast<double>(obstacles.distance_m(truth_T_map.inverse() * position) >= clearance_m);
  });
  score.share /= flyable;
  return score;
}

Eigen::Vector3d random_flyable_place(const Airspace& airspace, sim::Random& random) {
  const Eigen::AlignedBox3d box = grown(airspace.fence(), -kFenceMarginM);
  for (;;) {
    Eigen::Vector3d place{random.uniform(box.min().x(), box.max().x()), random.uniform(box.min().y(), box.max().y()),
                          random.uniform(0.5, box.max().z())};
    if (airspace.obstruction(place, Limits().clearance_m) == Obstruction::none) return place;
  }
}

Tour fly_to_random_goals(const Setup& setup, const Setup& truth, const std::optional<Pose>& truth_T_map,
                         std::uint64_t seed, int goals) {
  sim::Scenario scenario = sim::Scenario::varied(seed);
  // A drone that ignores `land` drifts for 17 s, which no planner can prevent.
  std::erase_if(scenario.faults, [](const sim::Fault& fault) { return fault.kind == sim::FaultKind::ignore_land; });
  if (truth_T_map)
    scenario.start = {truth_T_map->translation().x(), truth_T_map->translation().y(), yaw_of(truth_T_map->linear())};
  sim::Random random(seed, 51);
  Tour tour;
  int accepted = 0;
  const auto pilot = [&](double now_s, Mission& mission) {
    mission.on_result([&](const TaskStatus& task) {
      tour.goals_reached += static_cast<int>(task.kind == Task::Kind::go_to && task.state == TaskState::done);
    });
    if (!mission.status().setpoint || mission.tasks().size() > 0) return;
    const Airspace airspace(mission.planner().live_fence(), setup.world.obstacles.get());
    const Task task =
        accepted < goals ? Task{.value = random_flyable_place(airspace, random)} : Task{.kind = Task::Kind::home};
    accepted += static_cast<int>(!mission.submit(now_s, task).has_result());
  };
  tour.flight = sim::fly_lockstep(
      setup, scenario,
      {.render = false, .truth = &truth, .truth_T_map = truth_T_map.value_or(Pose::Identity()), .pilot = pilot});
  const sim::Solids solids(truth.config.simulated_room);
  tour.least_clearance_m = 1e9;
  for (const sim::TruthSample& sample : tour.flight.truth) {
    if (sample.phase == sim::Airframe::Phase::flying)
      tour.least_clearance_m = std::min(tour.least_clearance_m, solids.distance_m(sample.position));
  }
  return tour;
}

}  // namespace tellonav::testing
