#include <fmt/core.h>
#include <gmock/gmock.h>

#include "config/route_file.h"
#include "geometry/angles.h"
#include "mission/offline_plan.h"
#include "mission/path_waypoints.h"
#include "mission/route_check.h"
#include "support/files.h"
#include "support/flights.h"
#include "support/furnished_rooms.h"

namespace tellonav::testing {
namespace {

World world_with(std::vector<Eigen::AlignedBox3d> boxes) {
  return {.fence = Eigen::AlignedBox3d(Eigen::Vector3d(-2, -1.7, 0), Eigen::Vector3d(2, 1.7, 2.2)),
          .obstacles = std::make_shared<Obstacles>(std::move(boxes))};
}

Eigen::AlignedBox3d upright_box(double x0, double y0, double x1, double y1, double top = 2.6) {
  return {Eigen::Vector3d(x0, y0, 0), Eigen::Vector3d(x1, y1, top)};
}

TEST(Paths, InRandomRoomsEveryPathKeepsItsClearanceFromTheTrueFurniture) {
  int detours = 0;
  for (int seed = 1; seed <= (is_slow_machine() ? 1 : 8); ++seed) {
    const auto room = with_true_free_space(furnished_room(seed, true));
    const sim::Solids solids(room.config.simulated_room);
    PathPlanner planner({room.route.airspace(), 0.3});
    sim::Random random(seed, 0);
    for (int pair = 0; pair < 25; ++pair) {
      const Eigen::Vector3d from = random_flyable_place(room.route.airspace(), random);
      const Eigen::Vector3d to = random_flyable_place(room.route.airspace(), random);
      if (planner.plan(from, to) != Reason::none) continue;
      detours += static_cast<int>(planner.path().size() > 2);
      Eigen::Vector3d last = from;
      for (const Waypoint& waypoint : waypoints_along(planner.path(), {.position = to}, planner.cost())) {
        for (int i = 0; i <= 10; ++i) ASSERT_GT(solids.distance_m(last + 0.1 * i * (waypoint.position - last)), 0.285);
        last = waypoint.position;
      }
      EXPECT_EQ(last, to);
    }
  }
  EXPECT_GT(detours, is_slow_machine() ? 0 : 40);
}

TEST(Paths, TheWayRoundAPillarIsNearlyTheShortest) {
  const PlannedPath path = plan_path(world_with({upright_box(-0.2, -0.2, 0.2, 0.2)}), {-1.5, 0, 1}, {1.5, 0, 1}, 0.3);
  // Two tangents, two arcs of 0.3 m radius, and the pillar's side.
  const double tangent_m = std::sqrt(1.3 * 1.3 + 0.2 * 0.2 - 0.3 * 0.3);
  const double shortest_m = 2.0 * (tangent_m + 0.3 * (std::atan2(0.2, 1.3) + std::atan2(0.3, tangent_m))) + 0.4;
  EXPECT_THAT(length_of(path.corners) / shortest_m, ::testing::AllOf(::testing::Ge(0.999), ::testing::Le(1.05)));
}

TEST(Paths, EachRefusalHasItsCause) {
  const auto refusal = [](double gap_m, const Eigen::Vector3d& from, const Eigen::Vector3d& to) {
    const World world = world_with({upright_box(0, -2, 0.1, -0.5 * gap_m), upright_box(0, 0.5 * gap_m, 0.1, 2)});
    return name_of(plan_path(world, from, to, 0.3).refusal);
  };
  EXPECT_EQ(refusal(0.62, {-1, 1, 1}, {1, 1, 1}), "");
  EXPECT_EQ(refusal(0.58, {-1, 1, 1}, {1, 1, 1}), "no_path");
  EXPECT_EQ(refusal(1.0, {-0.2, 1, 1}, {1, 1, 1}), "") << "it backs away first";
  EXPECT_EQ(refusal(1.0, {0.05, 1, 1}, {1, 1, 1}), "start_blocked");
  EXPECT_EQ(refusal(1.0, {-1, 1, 1}, {0.3, 1, 1}), "target_blocked");
  EXPECT_EQ(refusal(1.0, {-1, 1, 1}, {3, 1, 1}), "target_outside_fence");
}

TEST(Paths, ItFacesTheMarkersOnTheWayAndThenTurnsToItsGoalsHeading) {
  const auto room = with_keep_out(example_setup(), {upright_box(1.8, 1.5, 2, 1.7)});
  const auto views = room.view_grid();
  const Eigen::Vector3d from(-1, -1.5, 1.1);
  const Eigen::Vector3d to(-1, 1.5, 1.1);
  ASSERT_TRUE(has_good_view(*views, from, to, 0.0));
  ASSERT_FALSE(has_good_view(*views, from, to, radians(180)));
  std::vector<Waypoint> waypoints =
      waypoints_along({from, to}, {.position = to, .yaw_rad = radians(180)}, {room.route.airspace(), 0.3});
  choose_headings(*views, 0.0, waypoints);
  const Waypoint& middle = waypoints[waypoints.size() / 2];
  EXPECT_TRUE(has_good_view(*views, middle.position, middle.position, *middle.yaw_rad));
  EXPECT_EQ(waypoints.back().yaw_rad, radians(180));
}

TEST(RouteCheck, ALegThatIsTooNearSomethingIsNamed) {
  const auto route_past = [](double y) {
    return parse_route({"route.yaml", fmt::format("waypoints:\n- position: [-1, -1, 1]\n- position: [-1, {0}, 1]\n"
                                                  "- position: [1, {0}, 1]\n",
                                                  y)},
                       world_with({upright_box(-0.2, -0.2, 0.2, 0.2)}));
  };
  EXPECT_THAT(obstacle_warnings(route_past(0.5), 0.3), ::testing::IsEmpty());
  EXPECT_THAT(obstacle_warnings(route_past(0.4), 0.3),
              ::testing::ElementsAre(::testing::Field(
                  &RouteWarning::text,
                  ::testing::HasSubstr("from waypoint 2 to waypoint 3 is only 0.20 m from a keep-out box"))));
  EXPECT_FALSE(route_past(0.4).is_blocked);
  EXPECT_TRUE(route_past(0.3).is_blocked);
}

}  // namespace
}  // namespace tellonav::testing
