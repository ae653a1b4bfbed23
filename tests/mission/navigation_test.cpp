// Flights among obstacles, the way home, and stretches with no landmarks.
#include "config/route_file.h"
#include "flight_log/replay.h"
#include "geometry/angles.h"
#include "support/blank_wall.h"
#include "support/files.h"
#include "support/furnished_rooms.h"
#include "support/live_flight.h"
#include "world/octomap.h"

namespace tellonav::testing {
namespace {

const Eigen::AlignedBox3d kPillar(Eigen::Vector3d(-0.1, -0.2, 0), Eigen::Vector3d(0.3, 0.2, 2.5));
const Eigen::AlignedBox3d kTable(Eigen::Vector3d(0.6, -1.2, 0), Eigen::Vector3d(1.6, -0.5, 0.7));

Task home_task() { return {.kind = Task::Kind::home}; }

/// It takes off at (-1, 0), with a pillar ahead of it and a table beyond that.
class Navigation : public LiveFlight {
 protected:
  Navigation() { setup = with_keep_out(setup, {kPillar, kTable}); }

  void set_route(const std::string& yaml) { setup.route = parse_route({"route.yaml", yaml}, setup.world); }
  sim::Flight fly_route(sim::Scenario scenario = {}) {
    scenario.start = Eigen::Vector3d(-1, 0, 0);
    return sim::fly_lockstep(setup, scenario, {.render = false});
  }
  double least_clearance_m(const sim::Flight& flight) const {
    double least_m = 1e9;
    for (const sim::TruthSample& sample : flight.truth)
      least_m = std::min(least_m, sim::Solids(setup.config.simulated_room).distance_m(sample.position));
    return least_m;
  }
  static double from_home_m(const sim::Flight& flight) {
    return (flight.truth.back().position - flight.truth.front().position).norm();
  }
};

TEST_F(Navigation, WithoutTheMapsObstaclesTheSimulatorReportsACollision) {
  setup.route.obstacles = setup.world.obstacles = nullptr;
  const sim::Flight flight = fly([&](int tick) {
    if (tick == 0) submit(go_to({1.3, 0, 1}));
  });
  EXPECT_TRUE(flight.score.collided);
  EXPECT_EQ(name_of(flight.outcome()), "crashed");
}

TEST_F(Navigation, ItGoesRoundThePillarAndHomeAndTheLogReplaysExactly) {
  const sim::Flight flight = fly([&](int tick) {
    if (tick > 0) return;
    submit(go_to({0.1, 0.3, 1}));
    submit(go_to({1.3, 0, 1}));
    submit(queued(home_task()));
  });
  EXPECT_EQ(result_of(2), "refused target_blocked");
  EXPECT_EQ(result_of(3), "done");
  EXPECT_EQ(result_of(4), "done returned_home");
  EXPECT_GT(least_clearance_m(flight), 0.25);
  EXPECT_LT(from_home_m(flight), 0.05);
  const Replay again = replay(sink.logs().at(0));
  EXPECT_EQ(std::pair(again.replayed_ticks > 400, again.different_ticks), std::pair(true, 0));
}

TEST_F(Navigation, AGoalBehindAWallIsRefusedAtOnce) {
  setup = with_keep_out(example_setup(), {{Eigen::Vector3d(0, -2, 0), Eigen::Vector3d(0.1, 2, 2.5)}});
  fly([&](int tick) {
    if (tick == 0) submit(go_to({1.3, 0, 1}));
  });
  EXPECT_EQ(result_of(2), "refused no_path");
}

TEST_F(Navigation, AVelocityStopsAtTheClearance) {
  const sim::Flight flight = fly([&](int tick) {
    if (tick < 200) submit(velocity({0.8, 0, 0}));
  });
  EXPECT_NEAR(least_clearance_m(flight), 0.3, 0.07);
}

TEST_F(Navigation, ARoutesFirstLegAndItsReturnArePlanned) {
  set_route("return_to_start: true\nwaypoints:\n- position: [1.2, 0, 1.1]\n- position: [1.5, 0.3, 1.1]\n");
  const sim::Flight flight = fly_route();
  EXPECT_TRUE(flight.completed());
  EXPECT_GT(least_clearance_m(flight), 0.25);
  EXPECT_LT(from_home_m(flight), 0.05);

  setup.config.flight.auto_start = true;
  setup.config.flight.auto_start_delay_s = 0.0;
  EXPECT_TRUE(fly_route().completed());
}

TEST_F(Navigation, ABlockedRouteAndATakeOffUnderALampAreRefused) {
  set_route("waypoints:\n- position: [-1, 0, 1.1]\n- position: [1.2, 0, 1.1]\n");
  setup.config.flight.auto_start = true;
  setup.config.flight.auto_start_delay_s = 1.0;
  EXPECT_EQ(name_of(fly_route().outcome()), "route_blocked");
  setup = with_keep_out(example_setup(), {{Eigen::Vector3d(-1.2, -0.2, 0.9), Eigen::Vector3d(-0.8, 0.2, 1.2)}});
  EXPECT_EQ(name_of(fly_route().outcome()), "start_blocked");
}

TEST_F(Navigation, UnknownSpaceAboveTheTakeOffPlaceIsCrossedOnlyStraightUpAndDown) {
  OccupancyGrid grid;
  grid.cells = {{Eigen::Vector3i(-25, -20, 9), Eigen::Vector3i(25, 20, 24)}, Occupancy::free};
  setup.route.obstacles = setup.world.obstacles =
      std::make_shared<Obstacles>(std::vector{kPillar}, encode_octomap(grid));
  const sim::Flight flight = fly([&](int tick) {
    if (tick > 0) return;
    submit(go_to({-1, 1, 0.8}));
    submit(go_to({1, 1, 1.5}));
    submit(queued(home_task()));
  });
  EXPECT_EQ(result_of(2), "refused target_unmapped");
  EXPECT_EQ(result_of(4), "done returned_home");
  for (const sim::TruthSample& sample : flight.truth) {
    if (sample.position.z() < 0.95) {
      ASSERT_LT((sample.position.head<2>() - Eigen::Vector2d(-1, 0)).norm(), 0.2) << sample.time_s;
    }
  }
}

TEST_F(Navigation, ALandingMovesOffTheTableUnlessItIsAskedForTwice) {
  for (const int requests : {1, 2}) {
    const sim::Flight flight = fly([&](int tick) {
      if (tick == 0) submit(go_to({1.1, -0.8, 1.2}));
      if (!results.contains(2) || results[2].tick != tick) return;
      for (int i = 0; i < requests; ++i) submit({.kind = Task::Kind::land});
    });
    EXPECT_EQ(flight.score.collided, requests == 2);
    if (requests == 2) continue;
    EXPECT_EQ(result_of(3), "done land_requested");
    EXPECT_LT(kTable.exteriorDistance(flight.truth.back().position), 0.6);
  }
  set_route("waypoints:\n- position: [1.1, -0.8, 1.2]\n");
  EXPECT_TRUE(fly_route().completed());
}

TEST_F(Navigation, ItGoesHomeWhenTheBatteryWillOnlyJustLast) {
  setup.config.flight.limits.land_battery_percent = 60;
  for (std::uint64_t seed = 1; seed <= 3; ++seed) {
    const sim::Flight flight = fly(
        [&](int tick) {
          if (tick % 80 == 0) submit(from_pilot(go_to({1.5, 0, 1.2})));
        },
        {.seed = seed, .airframe = sim::AirframeModel::varied(seed)});
    EXPECT_EQ(name_of(flight.outcome()), "battery_return");
    EXPECT_LT(from_home_m(flight), 0.08);
    EXPECT_LT(flight.last_status.drone->battery_percent, 68);
    EXPECT_EQ(result_of(results.rbegin()->first), "refused battery_return");
  }
}

TEST_F(Navigation, ARouteIsLeftToFinishIfItCanAndGoesHomeIfNot) {
  const auto outcome = [&](int hold_s, int return_percent) {
    setup = setup_with_route("waypoints:\n- {position: [1, 0, 1.1], hold_s: " + std::to_string(hold_s) + "}\n");
    setup.config.flight.limits.land_battery_percent = 65;
    setup.config.flight.limits.return_battery_percent = return_percent;
    return name_of(fly_route().outcome());
  };
  EXPECT_EQ(outcome(65, 0), "route_complete");
  EXPECT_EQ(outcome(300, 0), "battery_return");
  EXPECT_EQ(outcome(65, 80), "battery_return");
}

TEST_F(Navigation, AnyoneMaySendItHomeAndOnlyACancelStopsThat) {
  fly([&](int tick) {
    if (tick == 0) submit(from_pilot(go_to({1.3, 0, 1})));
    if (tick == 100) submit(home_task());
    if (tick == 110) submit(from_pilot(go_to({1.3, 0, 1})));
    if (tick == 120) mission->cancel(now_s, 0, 0);
  });
  EXPECT_EQ(result_of(2), "replaced replaced");
  EXPECT_EQ(result_of(4), "refused going_home");
  EXPECT_EQ(result_of(3), "cancelled cancelled");
}

TEST(RandomGoals, VariedDronesReachThemAllAndTouchNothing) {
  for (int seed = 1; seed <= (is_slow_machine() ? 1 : 20); ++seed) {
    const auto room = with_true_free_space(furnished_room(seed, false));
    const Tour tour = fly_to_random_goals(room, room, std::nullopt, seed, 3);
    EXPECT_EQ(tour.goals_reached, 3) << seed;
    EXPECT_EQ(name_of(tour.flight.outcome()), "returned_home") << seed;
    EXPECT_GT(tour.least_clearance_m, 0.2) << seed;
  }
}

TEST(BlankStretch, ATurnPastABlankWallAndAMetreSidewaysAreFlownByDeadReckoning) {
  if (is_slow_machine()) GTEST_SKIP() << "it renders a whole flight";
  const BlankFlight blank = fly_past_a_blank_wall(blank_wall_route(), {});
  EXPECT_EQ(name_of(blank.flight.outcome()), "route_complete");
  EXPECT_GT(blank.blank_s, 6.0);
  EXPECT_LT(*blank.flight.score.path_rms_m, 0.1);
  EXPECT_LT(blank.rms_m, 0.15);
}

TEST_F(LiveFlight, IfThePoseDoesNotReturnItGoesBackAndOnlyThenLands) {
  for (const double blank_s : {8.0, sim::kForever}) {
    setup.config.flight.limits.dead_reckoning_s = 5.0;
    const sim::Flight flight = fly(
        [&](int tick) {
          if (tick == 80) submit(go_to({1.8, 0, 1}));
        },
        {.faults = {{sim::FaultKind::no_landmarks, 12.0, blank_s}}});
    EXPECT_EQ(result_of(2), "failed pose_lost");
    EXPECT_GT(truth_at(flight, 17.0).position.x(), truth_at(flight, 12.0).position.x() + 1.2);
    EXPECT_EQ(name_of(flight.outcome()), blank_s < 100.0 ? "idle" : "pose_lost");
    EXPECT_LT(flight.truth.back().position.x(), truth_at(flight, 12.0).position.x() + 0.4);
  }
}

}  // namespace
}  // namespace tellonav::testing
