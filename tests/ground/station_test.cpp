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

}  // namespace
}  // namespace tellonav::testing
