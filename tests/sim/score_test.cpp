#include <fmt/core.h>
#include <gtest/gtest.h>

#include "sim/results.h"
#include "support/flights.h"

namespace tellonav::testing {
namespace {

/// A flight along straight lines through the corners at a height of 1.1 m, with a sample about every 2 cm.
std::vector<sim::TruthSample> path_through(const std::vector<Eigen::Vector2d>& corners) {
  std::vector<sim::TruthSample> truth;
  for (std::size_t i = 1; i < corners.size(); ++i) {
    const Eigen::Vector2d leg = corners[i] - corners[i - 1];
    const int steps = static_cast<int>(leg.norm() / 0.02) + 1;
    for (int k = 0; k <= steps; ++k) {
      const Eigen::Vector2d p = corners[i - 1] + leg * k / steps;
      truth.push_back({kTickS * std::ssize(truth), {p.x(), p.y(), 1.1}, 0.0, sim::Airframe::Phase::flying});
    }
  }
  return truth;
}

TEST(Score, MeasuresTheTruePathAndCountsOnlyWaypointsThatWereReached) {
  const Route route = example_setup().route;
  std::vector<sim::TruthSample> truth;
  for (int i = -1; i <= 40; ++i)
    truth.push_back({0.1 * i, {-1.0 + 0.05 * i, -0.75, 1.14}, 0.0, sim::Airframe::Phase::flying});
  const sim::Score score = sim::score_flight(route, truth);
  EXPECT_EQ(score.waypoints_reached, 2);
  EXPECT_NEAR(score.path_rms_m.value_or(0), 0.04, 1e-9);
  EXPECT_FALSE(score.left_fence || score.on_ground);
  truth.back().position.x() = 2.01;
  EXPECT_TRUE(sim::score_flight(route, truth).left_fence);
}

TEST(Score, RecoversAfterAMissedWaypoint) {
  const sim::Score score = sim::score_flight(
      example_setup().route, path_through({{-1, -0.75}, {0.7, -0.75}, {1, -0.45}, {1, 0.75}, {-1, 0.75}, {-1, -0.75}}));
  EXPECT_EQ(score.waypoints_reached, 4);
  EXPECT_NEAR(score.path_max_m.value_or(1), 0.15, 0.02);
}

TEST(Score, DoesNotTakeTheNextLapsVisitForAMissedWaypoint) {
  const Route route =
      setup_with_route("repeat: 3\nwaypoints: [{position: [-1, 0, 1.1]}, {position: [1, 0, 1.1]}]").route;
  const auto truth = path_through({{-1, 0}, {0.7, 0}, {-1, 0}, {1, 0}, {-1, 0}, {1, 0}});
  EXPECT_EQ(sim::score_flight(route, truth).waypoints_reached, 5);
}

TEST(Score, DoesNotCountTheEndOfAClosedRouteForAFlightThatStaysAtItsStart) {
  const auto truth = path_through({{-1, -0.75}, {-0.5, -0.75}, {-1, -0.75}});
  const sim::Score score = sim::score_flight(example_setup().route, truth);
  EXPECT_EQ(score.waypoints_reached, 1);
  EXPECT_FALSE(score.path_s);
}

TEST(Score, FollowsACurveThatADraughtPushedTheDroneOff) {
  const sim::Flight flight =
      sim::fly_lockstep(example_setup("curves"), {.faults = {sim::parse_fault("draught@12")}}, {.render = false});
  EXPECT_TRUE(flight.completed());
  EXPECT_GT(flight.score.path_max_m.value_or(0), 0.15) << "it must miss a point, or this tests nothing";
  EXPECT_LT(flight.score.path_rms_m.value_or(1), 0.06);
}

TEST(Score, FollowsLegsThatAreShorterThanTheMotionInOneSample) {
  std::string yaml = "speed: 0.5\nwaypoints:\n";
  for (int i = 0; i <= 200; ++i)
    yaml += fmt::format("- {{position: [{:.2f}, 0, 1.1], hold_s: {}}}\n", -1.0 + 0.01 * i, i == 150 ? 2 : 0);
  const sim::Flight flight = sim::fly_lockstep(setup_with_route(yaml), {}, {.render = false});
  EXPECT_TRUE(flight.completed());
  EXPECT_LT(flight.score.path_rms_m.value_or(1), 0.035);
  EXPECT_LT(flight.score.hover_rms_m.value_or(1), 0.05);
}

TEST(Score, MeasuresTheEndOfAReturnFromTheTakeOffPlace) {
  const auto setup = setup_with_route(
      "return_to_start: true\nwaypoints: [{position: [-1, 0, 1.1], hold_s: 1}, {position: [1, 0, 1.1]}]");
  const sim::Flight flight = sim::fly_lockstep(setup, {.start = Eigen::Vector3d(-1, 1, 0)}, {.render = false});
  EXPECT_TRUE(flight.completed());
  EXPECT_LT(flight.score.hover_rms_m.value_or(1), 0.06);
  EXPECT_LT(flight.score.touchdown_m.value_or(1), 0.25);
}

TEST(Score, TheOutcomeSaysWhenTheTruthContradictsTheDaemon) {
  sim::Flight flight = sim::fly_lockstep(example_setup(), {}, {.render = false});
  EXPECT_TRUE(sim::describe_outcome(flight).starts_with("Done: "));
  --flight.score.waypoints_reached;
  EXPECT_EQ(sim::describe_outcome(flight),
            "Failed: The daemon reported a complete route, but the drone missed 1 of 5 waypoints.");
}

}  // namespace
}  // namespace tellonav::testing
