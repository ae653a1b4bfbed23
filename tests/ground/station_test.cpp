#include "ground/station.h"

#include <fmt/core.h>
#include <gmock/gmock.h>

#include "support/flights.h"
#include "telemetry/datagram.h"

namespace tellonav::testing {
namespace {

class GroundStation : public ::testing::Test {
 protected:
  static std::vector<std::string> datagrams_of_a_flight(std::uint32_t run) {
    const auto setup = example_setup();
    TelemetryFormatter formatter(run);
    SceneSender scene;
    scene.set(describe_map(setup.map, setup.route, 0.3), setup.route);
    std::vector<std::string> datagrams;
    const auto keep = [&](const FlightStatus& status, const Commands&) {
      datagrams.emplace_back(formatter.format(status, std::ssize(datagrams), scene.next()));
    };
    sim::fly_lockstep(setup, {}, {.render = false, .on_tick = keep});
    return datagrams;
  }
  void receive(const std::string& datagram) { station.receive(datagram, now_s += 0.05); }
  nlohmann::json everything() const { return nlohmann::json::parse(station.snapshot(now_s, 0, 0)); }
  void expect_samples_in_order() const {
    const nlohmann::json samples = everything()["samples"];
    for (std::size_t i = 1; i < samples.size(); ++i) ASSERT_GT(samples[i]["t"], samples[i - 1]["t"]) << i;
  }

  ground::Station station;
  double now_s = 0.0;
  sim::Random random{1};
};

TEST_F(GroundStation, BuildsTheSceneAndKeepsOrderThroughLossRepeatsAndReordering) {
  std::vector<std::string> datagrams = datagrams_of_a_flight(1);
  for (std::size_t i = 0; i + 3 < datagrams.size(); ++i) {
    if (random.chance(0.1)) std::swap(datagrams[i], datagrams[i + 3]);
    for (int copies = random.chance(0.3) ? 0 : 1 + random.below(2); copies-- > 0;) receive(datagrams[i]);
  }
  nlohmann::json all = everything();
  EXPECT_EQ(all["latest"]["state"], "landed");
  EXPECT_EQ(all["scene"]["markers"].size(), 12U);
  EXPECT_EQ(all["scene"]["waypoints"][1], (nlohmann::json{100, -75, 110}));
  EXPECT_THAT(all["events"].dump(), ::testing::Not(::testing::HasSubstr("restarted")));
  expect_samples_in_order();
}

TEST_F(GroundStation, NotesARestartAndCarriesTimeOn) {
  for (const std::uint32_t run : {1, 2}) {
    for (const std::string& datagram : datagrams_of_a_flight(run)) receive(datagram);
  }
  EXPECT_THAT(everything()["events"].dump(), ::testing::HasSubstr("The daemon has restarted."));
  EXPECT_NEAR(everything()["latest"]["t"], now_s, 0.2);
  expect_samples_in_order();
}

TEST_F(GroundStation, JunkAndDamagedDatagramsLeaveItWorking) {
  for (const std::string& junk : {std::string("\xff\0", 2), std::string(3000, '['), std::string("{}"),
                                  std::string(R"({"timestamp":1e308,"state":"flying"})")}) {
    EXPECT_FALSE(station.receive(junk, 0.0));
  }
  for (const std::string& datagram : datagrams_of_a_flight(1)) {
    std::string damaged = datagram;
    damaged[random.below(static_cast<int>(damaged.size()))] = "9e-\"{[,\xc3"[random.below(8)];
    station.receive(damaged, now_s);
    receive(datagram);
  }
  for (const std::string& datagram : datagrams_of_a_flight(2)) receive(datagram);
  EXPECT_EQ(everything()["latest"]["state"], "landed");
  EXPECT_GT(everything()["ignored"], 100);
}

TEST_F(GroundStation, APollGetsOnlyWhatIsNewAndTheHistoryIsBounded) {
  station = ground::Station(500);
  for (int i = 0; i < 2000; ++i) receive(fmt::format(R"({{"timestamp":{},"state":"flying"}})", 0.05 * i));
  EXPECT_EQ(everything()["samples"].size(), 500U);
  const auto poll = nlohmann::json::parse(station.snapshot(now_s + 3.0, 1998, everything()["revision"]));
  EXPECT_EQ(poll["samples"].size(), 2U);
  EXPECT_FALSE(poll.contains("events"));
  EXPECT_EQ(poll["age"], 3.0);
}

class Banner : public GroundStation {
 protected:
  /// After so long of telemetry with those fields: "heading (tone): text".
  std::string after(double seconds, const std::string& fields) {
    for (int i = 0; i < seconds / 0.05; ++i) receive(fmt::format(R"({{"timestamp":{},{}}})", now_s, fields));
    const nlohmann::json latest = everything()["latest"];
    return fmt::format("{} ({}): {}", latest.value("heading", ""), latest.value("tone", ""),
                       latest.value("activity", ""));
  }
  std::string events() const { return everything()["events"].dump(); }
};

TEST_F(Banner, SaysWhatTheTaskIsDoingAndWhatTheDroneWillDoNext) {
  const std::string flying =
      R"("state":"flying","reason":"airborne","message":"Take-off is complete.","position":{"x":0,"y":0,"z":1},)";
  const std::string goal = R"("goal":{"x":1.2,"y":0.9,"z":1})";
  EXPECT_EQ(after(1, flying + goal + R"(,"task":{"id":2,"command":"goto"})"),
            "flying (good): Flying to 1.20, 0.90, 1.00: 1.5 m to go.");
  EXPECT_EQ(everything()["latest"]["is_live"], true);
  EXPECT_EQ(after(1, flying + goal + R"(,"at_waypoint":true,"landing_in_s":7.5,"lands_for":"idle")"),
            "flying (warn): Hovering at 1.20, 0.90, 1.00. It lands in 8 s unless it gets a command.");
  EXPECT_THAT(events(), ::testing::HasSubstr("Arrived at 1.20, 0.90, 1.00."));
  EXPECT_EQ(after(1, flying + R"("waypoint":2,"task":{"command":"start","lap":1,"laps":2})"),
            "flying (good): Flying to waypoint 2, lap 1 of 2.");
  EXPECT_EQ(
      after(1,
            flying +
                R"("waypoint":4,"warnings":"too_dark","task":{"command":"start","lap":2,"laps":2,"returning":true})"),
      "flying (warn): Returning to the start, lap 2 of 2.");
  EXPECT_THAT(events(), ::testing::Not(::testing::HasSubstr("waypoint 4")));
  EXPECT_EQ(after(1, R"("state":"blind","message":"Lost.","landing_in_s":2,"lands_for":"blind_too_long")"),
            "blind (bad): Lost. It lands in 2 s unless the pose comes back.");
  EXPECT_EQ(everything()["latest"]["last_seen"]["z"], 1);
}

TEST_F(Banner, IsReadyAgainOnceAChargedBatteryIsFitted) {
  const std::string low = R"("reason":"battery_low","message":"The battery ran low.",)";
  after(1, low + R"("state":"landing","battery_percent":14)");
  EXPECT_EQ(after(1, low + R"("state":"landed","battery_percent":14,"blocker":"battery_too_low")"),
            "landed (bad): The battery ran low. Not ready to fly again. The battery is too low to take off. Fit a "
            "charged one.");
  EXPECT_EQ(after(1, low + R"("state":"landed","battery_percent":95)"), "ready (good): All checks pass.");
}

TEST_F(Banner, ForgetsTheLastFlightWhenAnotherRouteIsLoaded) {
  const auto landed = [](int scene) {
    return fmt::format(
        R"("state":"landed","reason":"route_complete","message":"Done.","scene":{{"id":{},"part":0,"parts":2,"text":"["}})",
        scene);
  };
  EXPECT_EQ(after(5, landed(1)), "landed (calm): Done.");
  EXPECT_EQ(everything()["latest"]["trail_from"], 0);
  EXPECT_EQ(after(1, landed(2)), "ready (good): All checks pass.");
  EXPECT_GT(everything()["latest"]["trail_from"], 4.9);
}

TEST_F(Banner, ACheckThatFailsForAMomentIsNoEventAndAGoodWalkEndsAsDone) {
  after(0.1, R"("state":"checking","blocker":"no_frames","message":"No frames.")");
  after(1, R"("state":"ready","message":"Fine.")");
  EXPECT_EQ(everything()["events"].size(), 1U);
  EXPECT_EQ(after(1, R"("state":"teaching","message":"Wait.","teaching":{"phase":"processing"})"),
            "working it out (calm): Wait.");
  EXPECT_EQ(after(1, R"("state":"teaching","message":"Learnt.","teaching":{"phase":"done"})"), "done (good): Learnt.");
}

}  // namespace
}  // namespace tellonav::testing
