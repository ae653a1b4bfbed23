// Simulated flights of Tellos that behave as logged ones did.
#include <gtest/gtest.h>

#include "flight/heat_watch.h"
#include "geometry/angles.h"
#include "support/flights.h"

namespace tellonav::testing {
namespace {

sim::Scenario with_faults(sim::Scenario scenario, const std::vector<std::string>& faults) {
  for (const std::string& fault : faults) scenario.faults.push_back(sim::parse_fault(fault));
  return scenario;
}

sim::Flight fly_unseen(const sim::Scenario& scenario) {
  return sim::fly_lockstep(example_setup(), scenario, {.render = false});
}

TEST(RealTello, ReversedVelocitiesAndHeatChangeNothingOfAFlight) {
  for (std::uint64_t seed = 1; seed <= 3; ++seed) {
    const sim::Flight odd = fly_unseen(with_faults({seed}, {"reversed-velocities@0", "hot@0"}));
    EXPECT_TRUE(odd.completed());
    EXPECT_EQ(odd.last_status.velocity_sign, -1);
    EXPECT_NEAR(odd.score.path_rms_m.value_or(1), fly_unseen({seed}).score.path_rms_m.value_or(0), 0.005);
  }
}

TEST(RealTello, ASlowTakeOffIsWaitedOutAndSpoilsNothingThatIsLearnt) {
  for (std::uint64_t seed = 1; seed <= 6; ++seed) {
    std::optional<Estimate> learnt;
    const auto keep = [&](const FlightStatus& status, const Commands&) {
      if (status.waypoint == 2) learnt = status.estimate;
    };
    const sim::Scenario scenario = with_faults({seed}, {"slow-takeoff@0", seed % 2 == 0 ? "lost-ok@0" : "hot@0"});
    EXPECT_TRUE(sim::fly_lockstep(example_setup(), scenario, {.render = false, .on_tick = keep}).completed()) << seed;
    ASSERT_TRUE(learnt);
    EXPECT_NEAR(learnt->gain.x(), 1.0, 0.2) << seed;
    EXPECT_NEAR(learnt->delay_s.x() + learnt->lag_s.x(), 1.05, 0.2) << seed;
  }
}

TEST(RealTello, OneThatIgnoresLandIsDownWithin40SecondsWithNoFall) {
  for (const auto& [also, by_timer] : {std::pair("hot@0", false), {"hover-floor@0", true}, {"stuck@11", true}}) {
    const sim::Scenario scenario = with_faults({}, {"ignore-land@0+999", "sigterm@12", also});
    const sim::Flight flight = fly_unseen(scenario);
    EXPECT_EQ(mishap_of(scenario, flight), "") << also;
    EXPECT_EQ(flight.drone_timed_out, by_timer) << also;
    EXPECT_EQ(flight.last_status.state, State::landed) << also;
    EXPECT_TRUE(flight.last_status.warnings.has(Reason::land_ignored)) << also;
  }
}

TEST(RealTello, ACrashIsNamedEvenDuringALanding) {
  for (const char* first : {"hot@0", "battery-low@11.5"}) {
    const sim::Flight flight = fly_unseen(with_faults({}, {first, "crash@12"}));
    EXPECT_EQ(name_of(flight.outcome()), "crashed");
    EXPECT_EQ(flight.last_status.state, State::landed);
  }
}

TEST(RealTello, HeatLandsItOnlyIfItStaysOrKeepsRising) {
  const auto lands_at_s = [](const std::function<double(double)>& temperature_c) {
    HeatWatch watch;
    for (int tenths = 0; tenths < 1200; ++tenths) {
      watch.on_temperature(0.1 * tenths, static_cast<int>(temperature_c(0.1 * tenths)), Limits());
      if (watch.is_overheated()) return 0.1 * tenths;
    }
    return 1e9;
  };
  EXPECT_GT(lands_at_s([](double t) { return std::min(94.0 + t, 97.0 - 0.3 * t); }), 1e3);
  EXPECT_GT(lands_at_s([](double t) { return std::min(60.0 + t, 91.0); }), 1e3);
  EXPECT_NEAR(lands_at_s([](double t) { return t < 5.0 ? 94.0 : 96.0; }), 17.0, 0.5);
  EXPECT_NEAR(lands_at_s([](double t) { return 80.0 + 0.2 * t; }), 65.0, 0.5);
}

TEST(RealTello, TheMountsYawIsLearntAndBlamedOnlyWhenItIsWrong) {
  for (const double yaw_deg : {0.0, -8.0, 15.0}) {
    auto told = example_setup();
    auto truth = told;
    truth.config.flight.body_T_camera = mounted_camera({0.04, 0, 0.03}, {0, 0, radians(yaw_deg)});
    const sim::Flight flight = sim::fly_lockstep(told, {}, {.render = false, .truth = &truth});
    EXPECT_TRUE(flight.completed());
    EXPECT_LT(flight.score.path_rms_m.value_or(1), 0.035);
    EXPECT_NEAR(degrees(flight.last_status.estimate.value().mount_yaw_rad), yaw_deg, 2.5);
    EXPECT_NEAR(degrees(flight.truth.back().yaw_rad), 0.0, 3.0);
    EXPECT_EQ(flight.last_status.warnings.has(Reason::mount_wrong), yaw_deg != 0.0);
  }
}

TEST(RealTello, TheFrameRateCarriesOnThroughTakeOff) {
  const auto check = [](const FlightStatus& status, const Commands&) {
    if (status.state >= State::ready) {
      ASSERT_NEAR(status.frame_rate, 30.0, 1.0) << status.time_s;
    }
  };
  EXPECT_TRUE(sim::fly_lockstep(example_setup(), {}, {.render = false, .on_tick = check}).completed());
}

// Flights of the fault benchmark that once went wrong.
TEST(RealTello, WhatRandomFaultsFoundStaysFixed) {
  const std::vector<std::pair<std::uint64_t, std::vector<std::string>>> cases{
      // A take-off's ok, heard by the next daemon, is not a landing's; nor is its wait an ignored land.
      {3158, {"state-loss@8", "sigkill@4.9"}},
      {8756, {"sigkill@2.2"}},
      // A takeoff that arrives twice is not refused.
      {10140, {"packet-loss@1.2+3.7"}},
      // With an ignored land: no link at all, and a break in it during the silence.
      {358, {"link-loss@2"}},
      {38479, {"state-loss@20.4+5.1", "sigkill@5.7"}},
      {3639, {"sigterm@6.9", "blackout@25.7"}},
      // The uncertainty of its height during take-off does not let a jump sideways in.
      {3147, {"pose-jump@8.2", "draught@29.9"}},
      // Slow, strong drones that answer backwards.
      {1331, {"wrong-mount@29.8"}},
      {7962, {"wrong-mount@2.4"}},
      {48076, {"battery-low@12.8+1.2", "wrong-mount@7"}},
      {7864, {"wrong-mount@10"}},
      // It holds its place while it is lowered.
      {28737, {"slow-takeoff@0"}}};
  for (const auto& [seed, faults] : cases) {
    const sim::Scenario scenario = with_faults(sim::Scenario::varied(seed), faults);
    EXPECT_EQ(mishap_of(scenario, fly_unseen(scenario)), "") << as_flags(scenario);
  }
}

TEST(MountWarning, ItIsNotGivenInAFlightWithoutFaults) {
  const auto setup = example_setup("tour");
  for (std::uint64_t seed = 1; seed <= (is_slow_machine() ? 3U : 400U); ++seed) {
    bool has_warned = false;
    const auto watch = [&](const FlightStatus& status, const Commands&) {
      has_warned = has_warned || status.warnings.has(Reason::mount_wrong);
    };
    sim::fly_lockstep(setup, sim::Scenario::varied(seed), {.render = false, .on_tick = watch});
    EXPECT_FALSE(has_warned) << seed;
  }
}

}  // namespace
}  // namespace tellonav::testing
