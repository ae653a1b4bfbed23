// Flights through a camera that does not follow the drone's tilt. They use the camera's true poses.
#include <gtest/gtest.h>

#include "flight/estimator.h"
#include "flight_log/replay.h"
#include "geometry/angles.h"
#include "support/flights.h"

namespace tellonav::testing {
namespace {

sim::Flight fly_with_camera(const std::string& flaw, bool configured_as_stabilised, std::uint64_t seed,
                            LogSink* log = nullptr) {
  auto setup = example_setup();
  setup.config.flight.stabilised_camera = configured_as_stabilised;
  return sim::fly_lockstep(setup, {.seed = seed, .flaws = sim::Flaws().add(flaw).add("late")},
                           {.render = false, .log = log});
}

TEST(StabilisedCamera, TheFlightCompletesAndWarnsOnlyIfTheConfigurationIsWrong) {
  std::uint64_t seed = 0;
  for (const std::string flaw : {"rigid", "stabilised", "stabilised-low-pass", "stabilised-in-flight"}) {
    for (const bool configured : {false, true}) {
      SCOPED_TRACE(flaw + (configured ? ", configured as stabilised" : ", configured as rigid"));
      const sim::Flight flight = fly_with_camera(flaw, configured, ++seed);
      EXPECT_TRUE(flight.completed());
      EXPECT_LT(flight.score.path_rms_m.value_or(1.0), 0.04);
      EXPECT_EQ(flight.last_status.warnings.has(Reason::camera_is_stabilised), flaw != "rigid" && !configured);
      EXPECT_EQ(flight.last_status.warnings.has(Reason::camera_is_rigid), flaw == "rigid" && configured);
    }
  }
}

TEST(StabilisedCamera, ItsFlightReplaysExactly) {
  MemoryLogSink sink;
  fly_with_camera("stabilised", true, 1, &sink);
  const Replay result = replay(sink.logs().at(0));
  EXPECT_TRUE(result.settings.stabilised_camera);
  EXPECT_EQ(result.different_ticks, 0);
}

TEST(StabilisedCamera, ItMayStayLevelWhileTheDroneTiltsButMayNotTiltByItself) {
  const DroneState rolled{.roll_rad = radians(20.0)};
  EXPECT_NEAR(tilt_disagreement_rad(Eigen::Matrix3d::Identity(), rolled, false), radians(20.0), 1e-9);
  EXPECT_NEAR(tilt_disagreement_rad(Eigen::Matrix3d::Identity(), rolled, true), 0.0, 1e-9);
  EXPECT_NEAR(tilt_disagreement_rad(rotation_from_rpy({radians(-10.0), 0.0, 0.0}), rolled, true), radians(10.0), 1e-9);
}

}  // namespace
}  // namespace tellonav::testing
