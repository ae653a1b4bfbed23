// Each row of the failsafe table in docs/flight.md, as a simulated flight.
#include <gtest/gtest.h>

#include "support/files.h"
#include "support/flights.h"

namespace tellonav::testing {
namespace {

constexpr double kMidLegS = 12.0;  // At full speed on the rectangle's first side.

struct Incident {
  sim::Flight flight;
  std::vector<std::pair<double, Command>> sent;

  double last_steered_s() const {
    const auto steers = [](const auto& entry) { return entry.second.sticks != Sticks{}; };
    return std::find_if(sent.rbegin(), sent.rend(), steers)->first;
  }
  double entered_s(State state) const {
    const auto found =
        std::find_if(flight.changes.begin(), flight.changes.end(), [&](const auto& c) { return c.state == state; });
    return found == flight.changes.end() ? 1e9 : found->time_s;
  }
  long count(Command::Kind kind) const {
    return std::count_if(sent.begin(), sent.end(), [&](const auto& entry) { return entry.second.kind == kind; });
  }
  void expect_safe_landing(Reason reason) const {
    EXPECT_EQ(name_of(flight.outcome()), name_of(reason));
    EXPECT_TRUE(flight.score.on_ground);
    EXPECT_FALSE(flight.score.left_fence);
    EXPECT_FALSE(flight.drone_timed_out);
  }
  void expect_down_within_10_s_and_80_cm_of(double time_s) const {
    const sim::TruthSample& later = truth_at(flight, time_s + 10.0);
    EXPECT_EQ(later.phase, sim::Airframe::Phase::parked);
    EXPECT_LT((later.position - truth_at(flight, time_s).position).head<2>().norm(), 0.8);
  }
};

Incident suffer(const std::vector<std::string>& faults, std::uint64_t seed = 1, const Setup& setup = example_setup(),
                sim::LockstepOptions options = {.render = false}) {
  sim::Scenario scenario{.seed = seed};
  for (const std::string& fault : faults) scenario.faults.push_back(sim::parse_fault(fault));
  Incident incident;
  options.on_tick = [&](const FlightStatus& status, const Commands& commands) {
    for (const Command& command : commands) incident.sent.emplace_back(status.time_s, command);
  };
  incident.flight = sim::fly_lockstep(setup, scenario, options);
  return incident;
}

constexpr std::array<std::pair<const char*, Reason>, 5> kBlindings{{{"dark", Reason::pose_lost},
                                                                    {"camera-stall", Reason::pose_lost},
                                                                    {"camera-freeze", Reason::camera_frozen},
                                                                    {"pose-jump", Reason::pose_rejected},
                                                                    {"mirror-pose", Reason::pose_rejected}}};

TEST(Failsafe, WithoutAPoseItStopsInHalfASecondAndLands) {
  for (const auto& [fault, reason] : kBlindings) {
    SCOPED_TRACE(fault);
    const Incident incident = suffer({std::string(fault) + "@12"});
    ASSERT_GT(
        (truth_at(incident.flight, kMidLegS).position - truth_at(incident.flight, kMidLegS - 0.5).position).norm(),
        0.18);
    incident.expect_safe_landing(reason);
    EXPECT_LT(incident.last_steered_s(), kMidLegS + 0.45);
    incident.expect_down_within_10_s_and_80_cm_of(kMidLegS);
  }
}

TEST(Failsafe, ItResumesIfThePoseReturnsWithinThreeSeconds) {
  for (const auto& [fault, reason] : kBlindings) {
    for (std::uint64_t seed = 1; seed <= 5; ++seed) {
      const Incident incident = suffer({std::string(fault) + "@12+3"}, seed);
      EXPECT_LT(incident.entered_s(State::blind), kMidLegS + 0.5) << fault;
      EXPECT_TRUE(incident.flight.completed()) << fault << " " << seed << " " << name_of(incident.flight.outcome());
    }
  }
}

TEST(Failsafe, RenderedDarknessLandsItAndAMovedMarkerDoesNotDisturbIt) {
  if (is_slow_machine()) GTEST_SKIP() << "too slow here";
  const Incident incident = suffer({"moved-marker@8", "dark@15"}, 1, example_setup(), {.render = true});
  incident.expect_safe_landing(Reason::pose_lost);
  EXPECT_GT(incident.entered_s(State::blind), 15.0);
  EXPECT_LT(incident.flight.score.estimate_rms_m.value_or(1), 0.02);
}

TEST(Failsafe, ItLandsWhenItMovesAgainstItsCommands) {
  for (std::uint64_t seed = 1; seed <= 20; ++seed)
    suffer({"wrong-mount@0"}, seed).expect_safe_landing(Reason::off_course);
}

TEST(Failsafe, ItLandsWhenItGetsNowhere) {
  const Incident incident = suffer({"stuck@12"});
  EXPECT_TRUE(incident.flight.outcome() == Reason::no_progress || incident.flight.outcome() == Reason::off_course);
  EXPECT_LT(incident.entered_s(State::landing), kMidLegS + 10.0);
  EXPECT_TRUE(incident.flight.score.on_ground);
}

TEST(Failsafe, APoseThatComesAndGoesDoesNotPutOffTheTimeoutForProgress) {
  // It is held while it hovers just short of its waypoint, so only the lack of progress shows that it is stuck.
  std::vector<std::string> faults{"stuck@0"};
  for (int second = 8; second < 90; second += 2) faults.push_back("dark@" + std::to_string(second) + "+0.8");
  const Incident incident = suffer(faults, 1, setup_with_route("waypoints: [{position: [0, 0, 1.1]}]"));
  EXPECT_EQ(name_of(incident.flight.outcome()), "no_progress");
  EXPECT_LT(incident.entered_s(State::landing), incident.entered_s(State::flying) + 14.0);
}

TEST(Failsafe, ItRidesOutADraught) { EXPECT_TRUE(suffer({"draught@12"}).flight.completed()); }

TEST(Failsafe, NearTheFenceItFliesSlowlyEnoughToCoastToAStop) {
  auto setup = example_setup();
  setup.route.speed_m_s = 0.8;
  setup.route.fence.max().x() = 1.3;
  for (int tenths = 100; tenths < 140; tenths += 3) {
    EXPECT_FALSE(suffer({"dark@" + std::to_string(0.1 * tenths)}, 1, setup).flight.score.left_fence) << tenths;
  }
}

TEST(Failsafe, BlownAtTheFenceItBrakesAndOutsideItLands) {
  auto setup = example_setup();
  setup.route.fence.min().y() = -0.87;
  bool braked = false;
  const sim::Flight flight = sim::fly_lockstep(
      setup, {.start = Eigen::Vector3d(-1, -0.5, 0), .faults = {sim::parse_fault("draught@13.5+5")}},
      {.render = false,
       .on_tick = [&](const FlightStatus& s, const Commands&) { braked = braked || s.braking_for_fence; }});
  EXPECT_TRUE(braked);
  EXPECT_EQ(name_of(flight.outcome()), "outside_fence");
}

TEST(Failsafe, DuringATakeOffItSteersOnlyIfItDriftsAtTheFence) {
  // The ok is lost, so the take-off lasts until 11 s, though the sticks act from 6 s.
  const auto steers_in_take_off = [](const Incident& incident) {
    return std::any_of(incident.sent.begin(), incident.sent.end(), [&](const auto& entry) {
      return entry.first < incident.entered_s(State::flying) && entry.second.sticks != Sticks{};
    });
  };
  EXPECT_FALSE(steers_in_take_off(suffer({"lost-ok@0", "draught@6+1"})));
  const Incident blown = suffer({"lost-ok@0", "draught@6+5"});
  EXPECT_TRUE(steers_in_take_off(blown));
  EXPECT_FALSE(blown.flight.score.left_fence);
}

TEST(Failsafe, ASlowLinkIsNamedAndOtherFaultsOfTheLinkAreNotTakenForOne) {
  for (const sim::RadioDelay delay : {sim::RadioDelay{1.0, 1.0}, {0.0, 1.0}}) {
    const sim::Scenario scenario{.faults = {sim::parse_fault("radio-delay@12")}, .radio_delay = delay};
    const sim::Flight flight = sim::fly_lockstep(example_setup(), scenario, {.render = false});
    EXPECT_TRUE(flight.last_status.warnings.has(Reason::slow_link)) << delay.min_s;
  }
  for (const char* fault : {"packet-loss@0", "blackout@12", "state-loss@12+3", "drone-reboot@12", "reply-delay@0"})
    EXPECT_FALSE(suffer({fault}).flight.last_status.warnings.has(Reason::slow_link)) << fault;
}

TEST(Failsafe, ItLandsAtOnceForBatteryHeatSignalsAndRestarts) {
  for (const auto& [fault, reason, within_s] : {std::tuple("battery-low@12", Reason::battery_low, 0.25),
                                                {"overheat@12", Reason::overheated, 1.75},
                                                {"sigterm@12", Reason::shutting_down, 0.1},
                                                {"sigkill@12", Reason::found_airborne, 0.4}}) {
    SCOPED_TRACE(fault);
    const Incident incident = suffer({fault});
    incident.expect_safe_landing(reason);
    EXPECT_LT(incident.entered_s(State::landing), kMidLegS + within_s);
    EXPECT_EQ(incident.flight.last_status.state, State::landed);
    incident.expect_down_within_10_s_and_80_cm_of(kMidLegS);
  }
  suffer({"hang@12"}).expect_safe_landing(Reason::found_airborne);
}

TEST(Failsafe, ItReportsALostLinkWithinTwoSecondsAndKeepsLanding) {
  for (const char* fault : {"state-loss@12", "link-loss@12", "blackout@12"}) {
    SCOPED_TRACE(fault);
    const Incident incident = suffer({fault});
    incident.expect_safe_landing(Reason::link_lost);
    EXPECT_LT(incident.entered_s(State::landing), kMidLegS + 2.0);
  }
}

TEST(Failsafe, WithNoStateStreamALateOkIsNotTakenForTheLanding) {
  for (int tenths = 0; tenths < 20; tenths += 3) {
    sim::Scenario scenario{.faults = {sim::parse_fault("state-loss@12"), sim::parse_fault("reply-delay@0"),
                                      sim::parse_fault("ignore-land@" + std::to_string(11.5 + 0.1 * tenths) + "+3.5")}};
    scenario.radio_delay = {0.6, 0.6};
    const sim::Flight flight = sim::fly_lockstep(example_setup(), scenario, {.render = false});
    EXPECT_TRUE(flight.score.on_ground && !flight.drone_timed_out) << tenths;
    for (const sim::StateChange& change : flight.changes) {
      if (change.state != State::landed) continue;
      EXPECT_EQ(truth_at(flight, change.time_s).phase, sim::Airframe::Phase::parked) << tenths;
    }
  }
  // The ok of the landing itself ends it, if the camera agrees.
  EXPECT_EQ(suffer({"state-loss@12"}).flight.last_status.state, State::landed);
}

TEST(Failsafe, ItConnectsToARestartedDroneAndStaysDown) {
  auto setup = example_setup();
  setup.config.flight.auto_start = true;
  const Incident incident = suffer({"drone-reboot@12"}, 1, setup);
  EXPECT_EQ(incident.flight.last_status.state, State::landed);
  EXPECT_LT(incident.flight.last_status.link_age_s, 0.2);
  EXPECT_EQ(incident.count(Command::Kind::take_off), 1);
}

TEST(Failsafe, TheRouteIsFlownThroughABadRadioAndOddReplies) {
  for (const char* fault : {"packet-loss@0", "late-ok@0", "lost-ok@0", "stray-errors@0"}) {
    for (std::uint64_t seed = 1; seed <= 15; ++seed) {
      const Incident incident = suffer({fault}, seed);
      EXPECT_TRUE(incident.flight.completed()) << fault << " " << seed << " " << name_of(incident.flight.outcome());
    }
  }
}

TEST(Failsafe, ARefusalToTakeOffIsPassedOn) {
  for (std::uint64_t seed = 1; seed <= 10; ++seed) {
    const Incident incident = suffer({"refuse-takeoff@0"}, seed);
    incident.expect_safe_landing(Reason::take_off_refused);
    EXPECT_TRUE(incident.flight.last_status.drone_error.view().starts_with("error"));
  }
}

TEST(Failsafe, LandRepeatsUntilTheDroneIsDown) {
  for (const double at_s : {1.8, 2.5, 4.0}) {
    const Incident incident =
        suffer({"late-ok@0"}, 1, example_setup(), {.render = false, .requests = {{at_s, Request::land}}});
    incident.expect_safe_landing(Reason::land_requested);
    EXPECT_GT(incident.count(Command::Kind::land), 2) << at_s;
    EXPECT_EQ(truth_at(incident.flight, incident.entered_s(State::landed)).phase, sim::Airframe::Phase::parked) << at_s;
  }
  suffer({"battery-low@12", "ignore-land@12"}).expect_safe_landing(Reason::battery_low);
}

TEST(Failsafe, StopMotorsCutsThemEvenThroughLoss) {
  const Incident incident =
      suffer({"packet-loss@11"}, 1, example_setup(), {.render = false, .requests = {{kMidLegS, Request::stop_motors}}});
  incident.expect_safe_landing(Reason::motors_stopped);
  EXPECT_EQ(incident.count(Command::Kind::land), 0);
  EXPECT_EQ(truth_at(incident.flight, kMidLegS + 1.5).phase, sim::Airframe::Phase::parked);
}

TEST(Failsafe, ABlindTakeOffFliesIfItFindsItselfAndLandsIfNot) {
  auto setup = example_setup();
  EXPECT_EQ(suffer({"no-landmarks@0+5"}, 1, setup).entered_s(State::taking_off) > 5.0, true);
  setup.route.blind_take_off = true;
  const Incident found = suffer({"no-landmarks@0+7"}, 1, setup);
  EXPECT_LT(found.entered_s(State::taking_off), 2.0);
  EXPECT_TRUE(found.flight.completed());
  suffer({"no-landmarks@0"}, 1, setup).expect_safe_landing(Reason::pose_lost);
}

TEST(Failsafe, RandomFaultsNeverBreachTheFenceOrAbandonTheDrone) {
  const auto setup = example_setup();
  for (std::uint64_t seed = 1; seed <= (is_slow_machine() ? 30U : 150U); ++seed) {
    const sim::Scenario scenario = scenario_with_random_faults(seed, false);
    const sim::Flight flight = sim::fly_lockstep(setup, scenario, {.render = false});
    EXPECT_EQ(mishap_of(scenario, flight), "") << as_flags(scenario);
  }
}

}  // namespace
}  // namespace tellonav::testing
