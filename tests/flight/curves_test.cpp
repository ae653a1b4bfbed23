// Routes with curves: as they are read, and as they are flown.
#include <gmock/gmock.h>

#include "config/text_file.h"
#include "flight/rehearsal.h"
#include "support/files.h"
#include "support/flights.h"

namespace tellonav::testing {
namespace {

using Eigen::Vector3d;

TEST(Curves, VariedDronesFlyTheCircleAndTheEightAtSpeedAndLandOnTheSpot) {
  if (is_slow_machine()) GTEST_SKIP() << "too slow here";
  for (const auto& [route, most_s, most_m] :
       {std::tuple(circle_route(), 11.0, 0.03), {figure_of_eight_route(), 18.0, 0.04}}) {
    const auto setup = setup_with_route(route);
    Eigen::Array3d mean = Eigen::Array3d::Zero();
    for (const sim::Scenario& drone : drones_that_reach(0.6, 100)) {
      const sim::Flight flight = sim::fly_lockstep(setup, drone, {.render = false});
      ASSERT_TRUE(flight.completed()) << drone.seed;
      mean += Eigen::Array3d(flight.score.path_s.value_or(99), flight.score.path_rms_m.value_or(1),
                             flight.score.touchdown_m.value_or(1)) /
              100;
    }
    EXPECT_TRUE((mean <= Eigen::Array3d(most_s, most_m, 0.03)).all()) << mean;
  }
}

TEST(Curves, TheExampleKeepsItsNumbersAndTakesAsLongAsItsRehearsal) {
  const auto setup = example_setup("curves");
  std::vector<int> numbers;
  Vector3d velocity = Vector3d::Zero();
  Vector3d acceleration = Vector3d::Zero();
  std::optional<Vector3d> place;
  const Rehearsal rehearsal = rehearse(setup.route, setup.config.flight, [&](int waypoint, const Axes& now) {
    if (numbers.empty() || numbers.back() != waypoint) numbers.push_back(waypoint);
    const Vector3d new_velocity = (now.head<3>() - place.value_or(now.head<3>())) / kTickS;
    const Vector3d new_acceleration = (new_velocity - velocity) / kTickS;
    EXPECT_LT((new_acceleration - acceleration).norm(), 0.4) << "the acceleration jumps at " << now.transpose();
    std::tie(place, velocity, acceleration) = std::tuple(now.head<3>().eval(), new_velocity, new_acceleration);
  });
  EXPECT_THAT(numbers, ::testing::ElementsAre(0, 1, 2, 3, 4));
  const sim::Flight flight = sim::fly_lockstep(setup, {}, {.render = false});
  EXPECT_TRUE(flight.completed() && flight.score.waypoints == 5);
  EXPECT_LT(flight.score.hover_rms_m.value_or(1), 0.05);
  EXPECT_NEAR(flight.score.airborne_s, rehearsal.duration_s, 3.0);
}

TEST(Curves, EveryCornerBetweenLapsIsRoundedWhetherOrNotTheLapRepeatsItsStart) {
  const std::string square =
      "repeat: 3\ncorner_radius: 0.3\nwaypoints:\n- {position: [0, 0, 1]}\n- {position: [1, 0, 1]}\n- {position: [1, "
      "1, 1]}\n"
      "- {position: [0, 1, 1]}\n";
  for (const auto& [yaml, listed, corners] :
       {std::tuple(square, 4, 10), {square + "- {position: [0, 0, 1]}\n", 5, 11}}) {
    const auto setup = setup_with_route(yaml);
    EXPECT_EQ(setup.route.listed_count(), listed);
    EXPECT_NEAR(rehearse(setup.route, setup.config.flight).length_m,
                corners + 1 - corners * 0.3 * (2 - 0.5 * std::numbers::pi), 0.1);
  }
}

TEST(Curves, ACurveThatLeavesTheFenceIsRefusedThoughItsPointsAreInside) {
  for (const char* entry :
       {"{circle: {centre: [0, 1, 1], radius: 0.8}}", "{spline: [[0, 0, 1], [0.1, 1.69, 1], [1.5, 1.69, 1]]}"}) {
    EXPECT_THAT([&] { setup_with_route(std::string("waypoints:\n- ") + entry); },
                ::testing::ThrowsMessage<InputError>(::testing::HasSubstr("route.yaml:3: the curve of waypoint 1 is")));
  }
}

}  // namespace
}  // namespace tellonav::testing
