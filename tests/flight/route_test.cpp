// Whole simulated flights with nothing going wrong.
#include <gtest/gtest.h>

#include "geometry/angles.h"
#include "support/files.h"
#include "support/flights.h"

namespace tellonav::testing {
namespace {

sim::Flight fly_route(const std::string& yaml, const sim::Scenario& scenario = {}) {
  return sim::fly_lockstep(setup_with_route(yaml), scenario, {.render = false});
}

TEST(Route, ANominalDroneKeepsWithin35MillimetresAndHoversWithin30) {
  for (std::uint64_t seed = 1; seed <= 10; ++seed) {
    const sim::Flight square = sim::fly_lockstep(example_setup(), {.seed = seed}, {.render = false});
    const sim::Flight hover = sim::fly_lockstep(example_setup("hover"), {.seed = seed}, {.render = false});
    ASSERT_TRUE(square.completed() && hover.completed()) << seed;
    EXPECT_LE(square.score.path_rms_m.value_or(1), 0.035) << seed;
    EXPECT_LE(hover.score.hover_rms_m.value_or(1), 0.03) << seed;
  }
}

TEST(Route, AHundredVariedDronesKeepWithin6Centimetres) {
  if (is_slow_machine()) GTEST_SKIP() << "too slow here";
  const auto setup = example_setup();
  for (std::uint64_t seed = 1; seed <= 100; ++seed) {
    const sim::Flight flight =
        sim::fly_lockstep(setup, {.seed = seed, .airframe = sim::AirframeModel::varied(seed)}, {.render = false});
    ASSERT_TRUE(flight.completed()) << seed << ": " << name_of(flight.outcome());
    EXPECT_LE(flight.score.path_rms_m.value_or(1), 0.06) << seed;
  }
}

TEST(Route, SoDoTheDronesAtEveryCornerOfTheRange) {
  const auto setup = example_setup("tour");
  for (unsigned corner = 0; corner < 32; ++corner) {
    const auto pick = [&](unsigned bit, double low, double high) { return (corner & bit) != 0 ? high : low; };
    const sim::AirframeModel model{pick(1, 0.6, 1.4),   pick(2, 0.4, 1.8),   pick(4, 0.1, 0.5),    pick(8, 0, 6),
                                   pick(16, 0.1, 0.93), pick(16, 0.48, 0.0), pick(16, 0.05, 0.49), pick(16, 0.2, 0.0)};
    const sim::Flight flight = sim::fly_lockstep(setup, {.seed = corner, .airframe = model}, {.render = false});
    ASSERT_TRUE(flight.completed()) << corner << ": " << name_of(flight.outcome());
    EXPECT_LE(flight.score.path_rms_m.value_or(1), 0.06) << corner;
  }
}

TEST(Route, ItLearnsASluggishDrone) {
  Estimate learnt;
  sim::fly_lockstep(example_setup(), {.airframe = {.gain = 0.7, .lag_s = 1.5, .delay_s = 0.5}},
                    {.render = false, .on_tick = [&](const FlightStatus& status, const Commands&) {
                       if (status.state == State::flying) learnt = *status.estimate;
                     }});
  EXPECT_NEAR(learnt.gain.x() / learnt.lag_s.x(), 0.7 / 1.5, 0.1);
  EXPECT_NEAR(learnt.delay_s.x(), 0.5, 0.12);
}

TEST(Route, EachLegIsFlownAtItsSpeedAndHoldsLast) {
  constexpr int kFlights = 5;
  std::array<int, 2> ticks_in_the_middle_metre{};
  for (std::uint64_t seed = 1; seed <= kFlights; ++seed) {
    const sim::Flight flight = fly_route(
        "speed: 0.5\nwaypoints:\n- {position: [-1, 0, 1]}\n- {position: [1, 0, 1], hold_s: 3}\n"
        "- {position: [-1, 0, 1], speed: 0.2}",
        {.seed = seed});
    ASSERT_TRUE(flight.completed());
    int held = 0;
    for (const sim::TruthSample& sample : flight.truth) {
      held += static_cast<int>(sample.holding && sample.position.x() > 0);
      if (std::abs(sample.position.x()) < 0.5) ++ticks_in_the_middle_metre[held > 0 ? 1 : 0];
    }
    EXPECT_NEAR(held * kTickS, 3.0, 0.15);
  }
  EXPECT_NEAR(kFlights / (ticks_in_the_middle_metre[0] * kTickS), 0.5, 0.025);
  EXPECT_NEAR(kFlights / (ticks_in_the_middle_metre[1] * kTickS), 0.2, 0.01);
}

TEST(Route, ThePathErrorDoesNotSpikeWhereLegsMeet) {
  auto setup = example_setup();
  setup.route.waypoints.clear();
  for (int i = 0; i < 9; ++i) setup.route.waypoints.push_back({{-1.0 + 0.25 * i, 0.0, 1.0}});
  double most_m = 0.0;
  sim::fly_lockstep(setup, {}, {.render = false, .on_tick = [&](const FlightStatus& status, const Commands&) {
                                  if (status.waypoint > 1) most_m = std::max(most_m, status.path_error_m.value_or(0.0));
                                }});
  EXPECT_GT(most_m, 0.0);
  EXPECT_LT(most_m, 0.07) << "the reference leads by 0.16 m";
}

TEST(Route, ItTurnsTheShortWayThrough180) {
  const sim::Flight flight = fly_route(
      "waypoints:\n- {position: [0, 0, 1], yaw_deg: 150}\n- {position: [0.5, 0.5, 1], yaw_deg: -150, hold_s: 1}");
  ASSERT_TRUE(flight.completed());
  EXPECT_NEAR(degrees(flight.truth.back().yaw_rad), 210.0, 2.0);
}

TEST(Route, LookAtFacesThePointAllAlongTheLeg) {
  const sim::Flight flight = fly_route(
      "waypoints:\n- {position: [0, -1, 1], look_at: [2, 0, 1], hold_s: 1}\n- {position: [0, 1, 1], look_at: [2, 0, "
      "1]}");
  ASSERT_TRUE(flight.completed());
  for (const sim::TruthSample& s : flight.truth) {
    EXPECT_NEAR(s.yaw_rad, std::atan2(-s.position.y(), 2.0 - s.position.x()), radians(8)) << s.time_s;
  }
}

TEST(Route, ItRepeatsAndReturnsToWhereItStarted) {
  const sim::Flight flight =
      fly_route("repeat: 3\nreturn_to_start: true\nwaypoints:\n- {position: [0, 0, 1]}\n- {position: [1, 0, 1]}",
                {.start = Eigen::Vector3d(-1, 0.8, 0)});
  ASSERT_TRUE(flight.completed());
  EXPECT_EQ(flight.score.waypoints_reached, 6);
  EXPECT_LT((flight.truth.back().position - flight.truth.front().position).norm(), 0.15);
}

TEST(Route, ItDoesNotStopOnAGentleCurve) {
  std::string yaml = "waypoints:\n";
  for (int i = 0; i <= 36; ++i)
    yaml += "- {position: [" + std::to_string(std::cos(radians(10 * i))) + ", " +
            std::to_string(std::sin(radians(10 * i))) + ", 1]}\n";
  const sim::Flight flight = fly_route(yaml);
  ASSERT_TRUE(flight.completed());
  EXPECT_LT(flight.score.airborne_s, 32.0);
  EXPECT_LE(flight.score.path_rms_m.value_or(1), 0.035);
}

TEST(Route, HoldStopsOnThePathUntilResume) {
  const sim::Flight flight = sim::fly_lockstep(
      example_setup(), {}, {.render = false, .requests = {{12.0, Request::hold}, {32.0, Request::resume}}});
  ASSERT_TRUE(flight.completed());
  EXPECT_LT((truth_at(flight, 31.0).position - truth_at(flight, 15.0).position).norm(), 0.08);
  EXPECT_LE(flight.score.path_rms_m.value_or(1), 0.035);
}

TEST(Route, TheTourIsFlownFromRenderedPictures) {
  if (is_slow_machine()) GTEST_SKIP() << "too slow here";
  const sim::Flight flight = sim::fly_lockstep(example_setup("tour"), {.seed = 3});
  ASSERT_TRUE(flight.completed()) << name_of(flight.outcome());
  EXPECT_LE(flight.score.path_rms_m.value_or(1), 0.035);
  EXPECT_EQ(flight.changes.size(), 6U);  // Never blind.
}

}  // namespace
}  // namespace tellonav::testing
