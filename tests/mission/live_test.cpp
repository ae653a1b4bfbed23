// Simulated flights by go-to and velocity.
#include <gtest/gtest.h>

#include "flight_log/replay.h"
#include "geometry/angles.h"
#include "support/live_flight.h"

namespace tellonav::testing {
namespace {

using Eigen::Vector3d;

using Live = LiveFlight;

TEST_F(Live, ItEndsWhereItIsSentInEitherFrameAndLandsWhenIdleAndReplaysExactly) {
  const sim::Flight flight = fly([&](int tick) {
    if (tick == 0) submit({.value = {0, 0.5, 1.2}, .yaw_rad = radians(90)});
    if (tick == 180) {
      EXPECT_TRUE(mission->status().at_waypoint);
      submit({.value = {0.5, 0.3, 0}, .in_body_frame = true});
    }
  });
  EXPECT_LT((truth(flight, 180) - Vector3d(0, 0.5, 1.2)).norm(), 0.05);
  EXPECT_LT((truth(flight, 300) - Vector3d(-0.3, 1, 1.2)).norm(), 0.05);
  EXPECT_EQ(flight.outcome(), Reason::idle);
  EXPECT_NEAR(landing_at_s(flight) - hovered_at_s, 9.0 + 3.0 + 6.0, 1.0);
  const Replay replayed = replay(sink.logs().at(0));
  EXPECT_GT(replayed.commands, 300);
  EXPECT_EQ(replayed.different_ticks, 0);
}

TEST_F(Live, AHoverThatGetsNoTaskLastsTheWholeIdleTime) {
  for (std::uint64_t seed = 1; seed <= 10; ++seed) {
    const sim::Flight flight = fly([](int) {}, sim::Scenario::varied(seed));
    EXPECT_EQ(flight.outcome(), Reason::idle) << seed;
    EXPECT_GT(landing_at_s(flight) - hovered_at_s, 5.8) << seed;
  }
}

TEST_F(Live, ATargetOutsideTheFenceIsRefusedAndANewOneNeedsNoStop) {
  const sim::Flight flight = fly([&](int tick) {
    if (tick == 0) submit(go_to({1, 0, 1}));
    if (tick == 80) submit(go_to({1, 1, 1}));
    if (tick != 90) return;
    EXPECT_EQ(result_of(submit(go_to({1, 2, 1}))), "refused target_outside_fence");
  });
  for (int tick = 70; tick < 110; ++tick) EXPECT_GT((truth(flight, tick + 4) - truth(flight, tick)).norm() / 0.2, 0.28);
  EXPECT_LT((truth(flight, 220) - Vector3d(1, 1, 1)).norm(), 0.05);
}

TEST_F(Live, AVelocityStopsShortOfTheFenceOnEveryDrone) {
  for (std::uint64_t seed = 1; seed <= 20; ++seed) {
    const Vector3d push = seed % 2 == 0 ? Vector3d(1.2, 0.5, 0.3) : Vector3d(0.3, -1, -0.3);
    const sim::Flight flight = fly(
        [&](int tick) {
          if (tick < 500) submit(velocity(push));
        },
        sim::Scenario::varied(seed));
    EXPECT_FALSE(flight.score.left_fence) << seed;
    EXPECT_EQ(flight.outcome(), Reason::idle) << seed;
    EXPECT_GT(truth(flight, 500).x(), 1.6) << seed;
  }
}

TEST_F(Live, ItStopsWithin60CentimetresWhenItsPilotDiesOrStopsRepeating) {
  for (const sim::Scenario& drone : drones_that_reach(0.5, 20)) {
    const bool dies = drone.seed % 2 == 0;
    const sim::Flight flight = fly(
        [&](int tick) {
          if (tick <= 110) submit(dies ? from_pilot(velocity({0.4, 0, 0})) : velocity({0.4, 0, 0}));
          if (tick == 110 && dies) mission->on_gone(now_s, mission->pilot());
        },
        drone);
    for (int tick = 110; tick < 170; ++tick)
      ASSERT_LT(truth(flight, tick).x() - truth(flight, 110).x(), 0.6) << drone.seed;
    EXPECT_EQ(flight.outcome(), dies ? Reason::pilot_lost : Reason::idle);
  }
}

TEST_F(Live, APilotMayHoverAsLongAsItLikesButCannotOverruleAHold) {
  const sim::Flight flight = fly([&](int tick) {
    if (tick == 0) submit(from_pilot(go_to({-1, 0, 1})));
    if (tick == 400) request(Request::hold);
    if (tick != 401) return;
    EXPECT_EQ(result_of(submit(from_pilot(velocity({0.4, 0, 0})))), "refused hold_requested");
    submit({.kind = Task::Kind::land});
  });
  EXPECT_EQ(flight.outcome(), Reason::land_requested);
}

TEST_F(Live, TheRoutesFailsafesHold) {
  for (const auto& [fault, reason] : {std::pair("dark@9", Reason::pose_lost),
                                      {"link-loss@9", Reason::link_lost},
                                      {"wrong-mount@0", Reason::off_course},
                                      {"battery-low@9", Reason::battery_low}}) {
    const sim::Flight flight = fly(
        [&](int tick) {
          if (tick == 0) submit(go_to({1.5, 0, 1}));
        },
        {.faults = {sim::parse_fault(fault)}});
    EXPECT_EQ(flight.outcome(), reason) << fault;
    EXPECT_TRUE(flight.score.on_ground && !flight.score.left_fence) << fault;
  }
}

}  // namespace
}  // namespace tellonav::testing
