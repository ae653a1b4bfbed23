// The second plant's own physics, and the flight code on that plant.
#include <gtest/gtest.h>

#include "geometry/angles.h"
#include "support/files.h"
#include "support/flights.h"

namespace tellonav::testing {
namespace {

struct PlantRun {
  /// Returns the largest tilt on the way.
  double run_for(double duration_s, const Eigen::Vector3d& setpoint, double battery_percent = 100.0) {
    double max_tilt_rad = 0.0;
    for (int step = 0; step * sim::kStepS < duration_s; ++step) {
      velocity += sim::kStepS * plant.step(sim::kStepS, setpoint, velocity, 0.0, battery_percent);
      max_tilt_rad = std::max(max_tilt_rad, plant.roll_pitch_rad().norm());
    }
    return max_tilt_rad;
  }

  explicit PlantRun(double battery_percent = 100.0) { plant.reset(battery_percent); }

  sim::AttitudePlant plant{1.0, 1.0};
  Eigen::Vector3d velocity = Eigen::Vector3d::Zero();
};

TEST(AttitudePlant, ReachesTheManualsTopSpeedAtItsTiltLimit) {
  PlantRun run;
  EXPECT_NEAR(degrees(run.run_for(20.0, {0.0, 20.0, 0.0})), 9.0, 0.5);
  EXPECT_NEAR(run.velocity.y(), 4.0, 0.1);
  EXPECT_LT(run.plant.roll_pitch_rad().x(), 0.0) << "it rolls left to go left";
}

TEST(AttitudePlant, SinksAsItTilts) {
  PlantRun run;
  run.run_for(0.5, {0.0, 2.0, 0.0});
  EXPECT_LT(run.velocity.z(), -0.005);
}

TEST(AttitudePlant, SinksWhenTheBatteryDropsAndThenRecovers) {
  PlantRun run;
  run.run_for(0.3, Eigen::Vector3d::Zero(), 20.0);
  EXPECT_LT(run.velocity.z(), -0.2);
  run.run_for(5.0, Eigen::Vector3d::Zero(), 20.0);
  EXPECT_NEAR(run.velocity.z(), 0.0, 0.005);
}

TEST(AttitudePlant, ClimbsMoreSlowlyOnALowBattery) {
  PlantRun full;
  PlantRun low(15.0);
  full.run_for(0.25, {0.0, 0.0, 0.8});
  low.run_for(0.25, {0.0, 0.0, 0.8}, 15.0);
  EXPECT_LT(low.velocity.z(), 0.5 * full.velocity.z());
}

TEST(AttitudePlant, DriftsVerticallyAsMuchAsARealTello) {
  sim::Airframe airframe({.plant = sim::Plant::attitude}, Eigen::Vector3d::Zero(), 0.0, 1);
  airframe.begin(0.0, sim::Airframe::Phase::spinning_up);
  double squares = 0.0;
  constexpr int kFirst = 2000;
  constexpr int kSteps = 20000;
  for (int step = 0; step < kFirst + kSteps; ++step) {
    const double before_m = airframe.height_m();
    airframe.step(step * sim::kStepS, sim::kStepS, {});
    if (step >= kFirst) squares += std::pow((airframe.height_m() - before_m) / sim::kStepS, 2);
  }
  EXPECT_GT(std::sqrt(squares / kSteps), 0.017);
  EXPECT_LT(std::sqrt(squares / kSteps), 0.029);
}

TEST(AttitudePlant, TheExampleRoutesAreFlownOnIt) {
  for (const char* route : {"hover", "square", "tour", "curves"}) {
    const auto setup = example_setup(route);
    for (std::uint64_t seed = 1; seed <= (is_slow_machine() ? 2U : 20U); ++seed) {
      sim::Scenario scenario = seed % 2 == 0 ? sim::Scenario::varied(seed) : sim::Scenario{.seed = seed};
      scenario.airframe.plant = sim::Plant::attitude;
      const sim::Flight flight = sim::fly_lockstep(setup, scenario, {.render = false});
      EXPECT_TRUE(flight.completed()) << route << ", seed " << seed << ": " << name_of(flight.outcome());
      EXPECT_LT(flight.score.path_rms_m.value_or(flight.score.hover_rms_m.value_or(1)), 0.065)
          << route << ", seed " << seed;
    }
  }
}

TEST(AttitudePlant, RandomFaultsEndInASafeLandingOnIt) {
  const auto setup = example_setup();
  for (std::uint64_t seed = 1; seed <= (is_slow_machine() ? 5U : 100U); ++seed) {
    sim::Scenario scenario = scenario_with_random_faults(seed, false);
    scenario.airframe.plant = sim::Plant::attitude;
    EXPECT_EQ(mishap_of(scenario, sim::fly_lockstep(setup, scenario, {.render = false})), "")
        << "--plant attitude " << as_flags(scenario);
  }
}

}  // namespace
}  // namespace tellonav::testing
