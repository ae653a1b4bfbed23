// The core on the ground, fed by hand.
#include <gtest/gtest.h>

#include "flight/flight_core.h"
#include "geometry/angles.h"
#include "support/flights.h"

namespace tellonav::testing {
namespace {

class Preflight : public ::testing::Test {
 protected:
  void boot(Startup startup = {}) { core.emplace(settings, example_setup().route, startup); }

  /// Returns the name of the first check that fails at the end.
  std::string_view run_for(double duration_s) {
    if (!core) boot();
    for (int i = 0; i < static_cast<int>(duration_s / kTickS); ++i, ++ticks) {
      const double now_s = ticks * kTickS;
      if (streams && ticks % 2 == 0) core->on_state(now_s, drone);
      fix.exposed_at_s = now_s;
      fix.world_T_camera = world_T_body * settings.body_T_camera;
      if (ticks_a_frame > 0 && ticks % ticks_a_frame == 0) core->on_fix(now_s, fix);
      for (const Command& command : core->tick(now_s)) {
        sent.emplace_back(to_text(command).view());
        if (command.kind == Command::Kind::enter_sdk && !handshake_reply.empty())
          core->on_reply(now_s, *parse_reply(handshake_reply));
      }
    }
    return name_of(core->status().blocker);
  }
  long count(const std::string& command) const { return std::count(sent.begin(), sent.end(), command); }

  FlightSettings settings;
  std::optional<FlightCore> core;
  std::string handshake_reply = "ok";
  bool streams = true;
  int ticks_a_frame = 1;
  DroneState drone{.clearance_m = 0.1, .battery_percent = 90, .temperature_c = 60};
  Fix fix{.status = FixStatus::ok, .problem = FixProblem::none};
  Pose world_T_body = Pose::Identity();
  std::vector<std::string> sent;
  int ticks = 0;
};

TEST_F(Preflight, EachFailedCheckIsNamedAndRefusesAStart) {
  const auto expect = [&](std::string_view blocker) {
    EXPECT_EQ(run_for(5.0), blocker);
    EXPECT_EQ(name_of(core->request(ticks * kTickS, Request::start)), blocker);
  };
  streams = false;
  handshake_reply = "";
  ticks_a_frame = 0;
  drone.battery_percent = 29;
  drone.temperature_c = 95;
  fix = {.problem = FixProblem::wrong_calibration};
  world_T_body = make_pose(rotation_from_rpy({0, radians(10), 0}), {2.1, 0, 0});

  expect("no_reply");
  handshake_reply = "unactive";
  expect("not_activated");
  handshake_reply = "ok";
  expect("no_state_stream");
  streams = true;
  expect("battery_too_low");
  drone.battery_percent = 30;
  expect("too_hot");
  drone.temperature_c = 94;
  expect("no_frames");
  ticks_a_frame = 4;
  expect("wrong_calibration");
  fix.problem = FixProblem::no_markers;
  expect("slow_frames");
  ticks_a_frame = 2;
  expect("no_pose");
  fix.status = FixStatus::weak;
  expect("weak_pose");
  fix.status = FixStatus::ok;
  expect("tilt_mismatch");
  drone.pitch_rad = radians(9);
  expect("starts_outside_fence");
  world_T_body.translation().x() = 0.0;
  expect("pose_jumped");
  world_T_body.translation().x() = 0.15;
  EXPECT_EQ(run_for(1.0), "settling");
  EXPECT_EQ(count("takeoff"), 0);
  expect("");
  run_for(0.1);
  EXPECT_EQ(sent.back(), "takeoff");
  EXPECT_EQ(sent[sent.size() - 2], "rc 0 0 0 0");
}

TEST_F(Preflight, APoseThatJumpedIsTrustedAgainOnlyIfItJumpsBackOrTheDroneIsMoved) {
  double& x = world_T_body.translation().x();
  ASSERT_EQ(run_for(5.0), "");
  x = 0.8;
  EXPECT_EQ(run_for(60.0), "pose_jumped");
  x = -0.8;
  EXPECT_EQ(run_for(5.0), "pose_jumped");
  x = 0.0;
  EXPECT_EQ(run_for(5.0), "");

  // A hand moves it at 3 m/s, and then with the camera covered.
  for (int step = 1; step <= 10; ++step) {
    x = 0.15 * step;
    run_for(kTickS);
  }
  EXPECT_EQ(run_for(5.0), "");
  fix.status = FixStatus::lost;
  run_for(0.5);
  fix.status = FixStatus::ok;
  x = 0.0;
  EXPECT_EQ(run_for(5.0), "");
}

TEST_F(Preflight, AutoStartWaitsItsDelayAndFliesOnce) {
  settings.auto_start = true;
  run_for(11.0);
  EXPECT_EQ(count("takeoff"), 0);
  run_for(1.0);
  EXPECT_EQ(count("takeoff"), 1);
  core->on_reply(ticks * kTickS, *parse_reply("error"));
  run_for(60.0);
  EXPECT_EQ(core->status().state, State::landed);
  EXPECT_EQ(count("takeoff"), 1);
}

TEST_F(Preflight, AutoStartIsOffAfterARestartOrACrashOrALandRequest) {
  settings.auto_start = true;
  for (const Startup startup : {Startup{false, false}, {true, true}, {false, true}, {true, false}}) {
    boot(startup);
    run_for(5.0);
    if (startup.first_run_since_boot && !startup.flight_was_cut_off) core->request(ticks * kTickS, Request::land);
    EXPECT_EQ(run_for(30.0), "");
    EXPECT_EQ(count("takeoff"), 0);
  }
}

TEST_F(Preflight, ADroneWhoseMotorClockRunsIsLandedThoughNothingWasNoted) {
  run_for(0.9);
  ++drone.motor_time_s;
  run_for(0.2);
  EXPECT_EQ(core->status().reason, Reason::found_airborne);
  EXPECT_EQ(count("land"), 1);
}

TEST_F(Preflight, RequestsThatDoNotFitAreRefused) {
  run_for(3.0);
  EXPECT_EQ(core->request(3.0, Request::hold), Reason::not_flying);
  EXPECT_EQ(core->request(3.0, Request::resume), Reason::not_holding);
  EXPECT_EQ(core->request(3.0, Request::start), Reason::none);
  run_for(0.1);
  EXPECT_EQ(core->request(3.1, Request::start), Reason::not_on_ground);
}

TEST_F(Preflight, InFlightNoSinglePacketEndsTheFlightEvenAfterTwoAreLost) {
  settings.limits.land_temperature_c = 90;
  run_for(3.0);
  core->request(3.0, Request::start);
  const auto fly_for_a_second = [&] {
    ++drone.motor_time_s;
    run_for(1.0);
  };
  drone.clearance_m = 0.8;
  run_for(0.1);
  core->request(ticks * kTickS, Request::hold);
  while (core->status().state != State::holding && ticks < 400) fly_for_a_second();
  const std::vector<std::function<void(DroneState&)>> damages{
      [](DroneState& s) { s.roll_rad = radians(170); }, [](DroneState& s) { s.battery_percent = 9; },
      [](DroneState& s) { s.temperature_c = 160; },     [](DroneState& s) { s.yaw_rad = radians(150); },
      [](DroneState& s) { s.velocity_m_s[0] = 9.0; },   [](DroneState& s) { s.motor_time_s += 1000; },
      [](DroneState& s) { s.clearance_m = 0.1; }};
  for (std::size_t i = 0; i < damages.size(); ++i) {
    streams = false;
    run_for(0.3);
    DroneState damaged = drone;
    damages[i](damaged);
    core->on_state(ticks * kTickS, damaged);
    run_for(0.3);
    streams = true;
    fly_for_a_second();
    ASSERT_EQ(name_of(core->status().state), "holding") << i << " " << name_of(core->status().reason);
  }
  EXPECT_EQ(count("emergency") + count("land"), 0);
  drone.roll_rad = radians(170);
  run_for(0.4);
  EXPECT_EQ(core->status().reason, Reason::crashed);
}

TEST(Conditions, ItHoldsEveryValueOfAReason) {
  Conditions conditions;
  for (const int number : {1, 63, 64, 255}) conditions.set(static_cast<Reason>(number));
  conditions.clear(static_cast<Reason>(63));
  std::vector<int> numbers;
  conditions.for_each([&](Reason reason) { numbers.push_back(static_cast<int>(reason)); });
  EXPECT_EQ(numbers, (std::vector{1, 64, 255}));
}

TEST(Supervisor, NoConditionButAStartLeavesTheGroundAndLandingIsNeverUndone) {
  for (int reason = 0; reason < kReasonCount; ++reason) {
    Conditions conditions;
    conditions.set(static_cast<Reason>(reason));
    for (const State from : {State::waiting, State::checking, State::ready, State::landing, State::landed}) {
      const auto next = next_state(from, conditions);
      const bool flies = next && !is_on_ground(next->to) && next->to != State::landing;
      EXPECT_EQ(flies, conditions.has(Reason::started) && from != State::waiting && from != State::landing);
    }
  }
}

TEST(Supervisor, ALandRequestOutranksEveryConditionThatLeavesTheMotorsOn) {
  Conditions everything;
  for (int reason = 0; reason < kReasonCount; ++reason) everything.set(static_cast<Reason>(reason));
  everything.clear(Reason::motors_stopped);
  everything.clear(Reason::crashed);
  for (const State from : {State::taking_off, State::flying, State::holding, State::blind}) {
    EXPECT_EQ(next_state(from, everything)->reason, Reason::land_requested);
  }
}

}  // namespace
}  // namespace tellonav::testing
