#include <gtest/gtest.h>

#include "support/files.h"
#include "support/flights.h"

namespace tellonav::testing {
namespace {

struct RadioTraffic {
  std::vector<int> reply_order;
  double min_round_trip_s = 1e9;
  double max_round_trip_s = 0.0;
  double max_state_gap_s = 0.0;
};

/// Sends numbered nonsense at 20 Hz. The drone repeats each word in its error, which identifies the reply.
RadioTraffic exchange_numbered_commands(const sim::Scenario& scenario) {
  constexpr int kFirstStep = 400;
  constexpr int kCount = 200;
  sim::Drone drone = sim::make_drone(example_setup(), scenario);
  drone.send(0.0, "command");
  RadioTraffic traffic;
  double state_at_s = 0.0;
  for (int step = 0; step < kFirstStep + 10 * kCount + 500; ++step) {
    const double now_s = step * sim::kStepS;
    if (const int number = (step - kFirstStep) / 10; step >= kFirstStep && step % 10 == 0 && number < kCount)
      drone.send(now_s, std::to_string(number));
    drone.step(now_s);
    while (const auto reply = drone.receive_reply(now_s)) {
      if (!reply->starts_with("unknown command: ")) continue;
      const int number = traffic.reply_order.emplace_back(std::stoi(reply->substr(17)));
      const double round_trip_s = now_s - (kFirstStep + 10 * number) * sim::kStepS;
      traffic.min_round_trip_s = std::min(traffic.min_round_trip_s, round_trip_s);
      traffic.max_round_trip_s = std::max(traffic.max_round_trip_s, round_trip_s);
    }
    while (drone.receive_state(now_s)) {
      if (step > kFirstStep) traffic.max_state_gap_s = std::max(traffic.max_state_gap_s, now_s - state_at_s);
      state_at_s = now_s;
    }
  }
  EXPECT_EQ(traffic.reply_order.size(), kCount);
  return traffic;
}

TEST(SimulatedRadio, IsQuickAndKeepsTheOrderByDefault) {
  const RadioTraffic traffic = exchange_numbered_commands({});
  EXPECT_TRUE(std::ranges::is_sorted(traffic.reply_order));
  EXPECT_LT(traffic.max_round_trip_s, 0.085);
}

TEST(SimulatedRadio, DelaysAndReordersBothDirections) {
  const RadioTraffic traffic = exchange_numbered_commands({.faults = {sim::parse_fault("radio-delay@0")}});
  EXPECT_FALSE(std::ranges::is_sorted(traffic.reply_order));
  EXPECT_GT(traffic.max_round_trip_s, 1.7);
  EXPECT_LT(traffic.max_round_trip_s, 2.085);
  EXPECT_GT(traffic.max_state_gap_s, 0.2);
}

TEST(SimulatedRadio, DelaysAndReordersTheRepliesAlone) {
  const RadioTraffic traffic = exchange_numbered_commands({.faults = {sim::parse_fault("reply-delay@0")}});
  EXPECT_FALSE(std::ranges::is_sorted(traffic.reply_order));
  EXPECT_NEAR(traffic.max_round_trip_s, 1.0, 0.085);
  EXPECT_LT(traffic.max_state_gap_s, 0.12);
}

TEST(SimulatedRadio, KeepsTheOrderWhenTheDelayIsConstant) {
  const RadioTraffic traffic =
      exchange_numbered_commands({.faults = {sim::parse_fault("reply-delay@0")}, .radio_delay = {0.6, 0.6}});
  EXPECT_TRUE(std::ranges::is_sorted(traffic.reply_order));
  EXPECT_GT(traffic.min_round_trip_s, 0.6);
  EXPECT_LT(traffic.max_round_trip_s, 0.685);
}

/// Flies the rectangle with varied drones on both plants, and expects each to land inside the fence.
std::vector<sim::Flight> fly_with_delay(const std::string& fault, const sim::RadioDelay& delay) {
  const auto setup = example_setup();
  std::vector<sim::Flight> flights;
  for (std::uint64_t seed = 1; seed <= (is_slow_machine() ? 2U : 20U); ++seed) {
    sim::Scenario scenario = sim::Scenario::varied(seed);
    scenario.airframe.plant = seed % 2 == 0 ? sim::Plant::attitude : sim::Plant::first_order;
    scenario.faults.push_back(sim::parse_fault(fault));
    scenario.radio_delay = delay;
    flights.push_back(sim::fly_lockstep(setup, scenario, {.render = false}));
    EXPECT_GT(flights.back().score.airborne_s, 5.0) << as_flags(scenario);
    EXPECT_EQ(mishap_of(scenario, flights.back()), "") << as_flags(scenario);
  }
  return flights;
}

TEST(SlowRadio, RepliesThatAreUpToASecondLateDoNotAffectARoute) {
  for (const sim::Flight& flight : fly_with_delay("reply-delay@0", {})) {
    EXPECT_TRUE(flight.completed()) << name_of(flight.outcome());
    EXPECT_LT(flight.score.path_rms_m.value_or(1), 0.065);
  }
}

TEST(SlowRadio, ARouteIsFlownWithDelaysOfUpTo200Milliseconds) {
  for (const sim::Flight& flight : fly_with_delay("radio-delay@0", {0.0, 0.2})) {
    EXPECT_TRUE(flight.completed()) << name_of(flight.outcome());
    EXPECT_LT(flight.score.path_rms_m.value_or(1), 0.085);
  }
}

TEST(SlowRadio, WithDelaysOfUpToASecondTheDroneStillLandsInsideTheFence) {
  fly_with_delay("radio-delay@0", {});
  fly_with_delay("radio-delay@12", {});
  fly_with_delay("radio-delay@12", {1.0, 1.0});
}

}  // namespace
}  // namespace tellonav::testing
