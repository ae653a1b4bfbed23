#include <gtest/gtest.h>

#include "sim/teaching_walk.h"
#include "support/files.h"
#include "support/flights.h"

namespace tellonav::testing {
namespace {

class SimulatedTello : public ::testing::Test {
 protected:
  void run_for(double duration_s, const std::string& command = {}) {
    if (!command.empty()) drone.send(now_s, command);
    for (const double end_s = now_s + duration_s; now_s < end_s - 1e-9; now_s += sim::kStepS) {
      drone.step(now_s);
      while (const auto reply = drone.receive_reply(now_s)) replies.push_back(*reply);
      while (const auto line = drone.receive_state(now_s)) state = *line;
    }
  }
  void take_off() {
    run_for(0.2, "command");
    run_for(5.0, "takeoff");
  }
  Eigen::Vector3d position() const { return drone.airframe().position(); }

  sim::Drone drone = sim::make_drone(
      example_setup(), {.airframe = {.drift_m_s = 0.0}, .sdk_version = 13, .start = Eigen::Vector3d::Zero()});
  double now_s = 0.0;
  std::vector<std::string> replies;
  std::string state;
};

TEST_F(SimulatedTello, IsSilentUntilTheHandshakeThenSendsABinaryPacketBeforeOk) {
  run_for(1.0, "takeoff");
  EXPECT_TRUE(replies.empty() && state.empty());
  run_for(0.2, "command");
  run_for(0.2, "sdk?");
  ASSERT_EQ(replies.size(), 3U);
  EXPECT_EQ(replies[0].size(), 35U);
  EXPECT_EQ(replies[1], "ok");
  EXPECT_EQ(replies[2], "unknown command: sdk?");
  EXPECT_TRUE(state.starts_with("pitch:") && state.ends_with(";\r\n"));
}

TEST_F(SimulatedTello, RespondsToAStickWithTheMeasuredDelayLagAndGain) {
  take_off();
  EXPECT_EQ(replies.back(), "ok");
  run_for(0.39, "rc 0 33 0 0");
  EXPECT_EQ(position().x(), 0.0);
  run_for(0.67);
  EXPECT_NEAR(drone.airframe().sensed_velocity().x(), 0.63 * 0.48, 0.01);
  EXPECT_NE(state.find("pitch:-"), std::string::npos);
  run_for(4.0);
  EXPECT_NEAR(drone.airframe().sensed_velocity().x(), 0.48, 0.005);
}

TEST_F(SimulatedTello, PositiveSticksGoRightUpAndClockwise) {
  take_off();
  const double height = position().z();
  run_for(1.5, "rc 30 0 30 10");
  EXPECT_LT(position().y(), -0.1);
  EXPECT_GT(position().z(), height + 0.1);
  EXPECT_LT(drone.airframe().rpy_rad().z(), -0.03);
}

TEST_F(SimulatedTello, HoldsItsLastSticksForFifteenSecondsThenLands) {
  take_off();
  run_for(14.9, "rc 0 28 0 0");
  EXPECT_GT(position().x(), 5.0);
  EXPECT_FALSE(drone.timed_out());
  run_for(4.0);
  EXPECT_TRUE(drone.timed_out());
  EXPECT_EQ(drone.airframe().phase(), sim::Airframe::Phase::parked);
}

TEST(Lockstep, TheSameSeedGivesTheSameFlight) {
  const auto end_of = [](std::uint64_t seed) {
    return sim::fly_lockstep(example_setup(), {.seed = seed}, {.render = false}).truth.back().position;
  };
  EXPECT_EQ(end_of(5), end_of(5));
  EXPECT_NE(end_of(5), end_of(6));
}

TEST(Flaws, EachOneShowsInThePictureOrTheFlight) {
  const auto setup = example_setup();
  const auto picture = [&](const sim::Flaws& flaws, double time_s) {
    return sim::Camera(setup, {.flaws = flaws}).render({time_s, {mounted_camera({0, 0, 1}, {0, 0, 0})}}).pixels;
  };
  const auto plain = picture({}, 0.0);
  for (const char* name : {"lens", "tape", "shake", "flicker", "dim", "person"}) {
    const sim::Flaws flaws = sim::Flaws().add(name);
    EXPECT_TRUE(picture(flaws, 0.0) != plain || picture(flaws, 2.0) != plain || picture(flaws, 4.0) != plain) << name;
  }
  const sim::Flight late = sim::fly_lockstep(setup, {.flaws = sim::Flaws().add("late")}, {.render = false});
  EXPECT_NEAR(late.score.estimate_rms_m.value_or(0), 0.08 * 0.3, 0.01);
  const Pose& mount = setup.config.flight.body_T_camera;
  EXPECT_NEAR(angle_between(sim::Flaws().add("mount").true_mount(mount, 1).linear(), mount.linear()), 0.102, 0.001);
  EXPECT_THROW(sim::Flaws().add("fog"), std::invalid_argument);
}

TEST(Faults, TheSweepDrawsFromAFixedList) {
  EXPECT_EQ(sim::sweep_faults().size(), 32U) << "another length would change the faults of every seed";
  for (std::size_t i = 0; i < sim::all_faults().size(); ++i)
    EXPECT_EQ(static_cast<std::size_t>(sim::all_faults()[i].kind), i);
}

TEST(TaughtConfiguration, ShowsTheSameRoomFromTheFrameOfTheTaughtMap) {
  for (const char* name : {"config/markerless.yaml", "config/sim.yaml"}) {
    const auto truth = load_setup(source_path(name), "", FileNeed::optional);
    const Pose truth_T_map = make_pose(rotation_from_rpy({0.0, 0.0, 0.5}), {-1.0, -0.7, 0.0});
    const TempDir dir;
    const sim::TeachingFiles files = sim::write_walk(
        {.configuration = read_text_file(source_path(name)), .truth_T_map = truth_T_map}, truth, 1, dir / "");
    auto taught = truth;
    taught.config.simulated_room = parse_config(read_text_file(files.configuration)).simulated_room;
    std::vector<Marker> markers;
    for (const Marker& marker : truth.map.markers())
      markers.emplace_back(marker.id, marker.size_m, truth_T_map.inverse() * marker.world_T_marker);
    taught.map = {truth.map.dictionary(), markers};

    const Pose map_T_camera = mounted_camera({0.5, 0.2, 1.0}, {0.0, 0.0, -0.3});
    const auto expected = sim::Camera(truth, {}).render({0.0, {truth_T_map * map_T_camera}}).pixels;
    const auto rendered = sim::Camera(taught, {}).render({0.0, {map_T_camera}}).pixels;
    double difference = 0.0;
    for (std::size_t i = 0; i < expected.size(); ++i) difference += std::abs(expected[i] - rendered[i]);
    EXPECT_LT(difference / static_cast<double>(expected.size()), 0.5) << name;
  }
}

TEST(Faults, AreReadWithAnOptionalDuration) {
  EXPECT_EQ(sim::parse_fault("camera_stall@1.5+2").duration_s, 2.0);
  for (const char* bad : {"dark", "dark@", "dark@-1", "dark@1+x", "fog@3"})
    EXPECT_THROW(sim::parse_fault(bad), std::invalid_argument) << bad;
}

}  // namespace
}  // namespace tellonav::testing
