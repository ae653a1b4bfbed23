#include <gtest/gtest.h>

#include <nlohmann/json.hpp>

#include "config/text_file.h"
#include "control/control_protocol.h"
#include "sim/workload.h"
#include "support/allocations.h"
#include "support/flights.h"
#include "telemetry/datagram.h"

namespace tellonav::testing {
namespace {

// PlotJuggler makes a series of each path, and gives up on `timestamp` for good once a datagram lacks it.
TEST(Telemetry, EveryDatagramOfAFlightKeepsPlotJugglersRules) {
  const auto setup = example_setup();
  TelemetryFormatter formatter(7);
  SceneSender scene;
  scene.set(describe_map(setup.map, setup.route, 0.3), setup.route);
  std::map<std::string, std::string> type_of_path;
  int sequence = 0;
  int flying = 0;
  const auto check = [&](const FlightStatus& status, const Commands&) {
    const std::string_view text = formatter.format(status, sequence, scene.next());
    const auto json = nlohmann::json::parse(text);
    ASSERT_LT(text.size(), 1400U);
    ASSERT_EQ(json["seq"], sequence++);
    ASSERT_NEAR(json["timestamp"], status.time_s, 1e-3);
    ASSERT_EQ(json.contains("position"), status.estimate.has_value());
    const auto flat = json.flatten();
    for (const auto& entry : flat.items()) {
      ASSERT_FALSE(entry.value().is_null()) << entry.key();
      ASSERT_EQ(entry.key().find_first_of("0123456789"), std::string::npos) << "a list: " << entry.key();
      ASSERT_EQ(type_of_path.emplace(entry.key(), entry.value().type_name()).first->second, entry.value().type_name());
    }
    if (json["state"] != "flying") return;
    ++flying;
    ASSERT_EQ(json["state_code"], 4);
    ASSERT_NEAR(json["position"]["y"], status.estimate->position.y(), 1e-4);
    ASSERT_EQ(json["waypoint"], *status.waypoint + 1);
    ASSERT_EQ(json["battery_percent"], status.drone->battery_percent);
  };
  sim::fly_lockstep(setup, {.faults = {sim::parse_fault("dark@15")}}, {.render = false, .on_tick = check});
  EXPECT_GT(flying, 100);
  EXPECT_EQ(type_of_path["/scene/text"], "string");
}

TEST(Telemetry, LeavesOutWhatIsNotANumberAndQuotesTheDronesText) {
  FlightStatus status{.time_s = 1e7,
                      .estimate = Estimate{.position = {std::nan(""), -0.00001, -12.5, 1e300}},
                      .drone_error = ShortText(R"(error "\)")};
  TelemetryFormatter formatter;
  const auto json = nlohmann::json::parse(formatter.format(status, 1LL << 40));
  EXPECT_EQ(json["position"], (nlohmann::json{{"y", 0.0}, {"z", -12.5}}));
  EXPECT_EQ(json["drone_error"], R"(error "\)");
  EXPECT_EQ(json["seq"], 1LL << 40);
}

TEST(Telemetry, WarningsJoinTheMessageAndLeaveRoomForTheScene) {
  const auto setup = example_setup();
  FlightStatus status = sim::fly_lockstep(setup, {}, {.render = false}).last_status;
  for (const Reason warning : {Reason::lens_wrong, Reason::map_wrong, Reason::mount_wrong})
    status.warnings.set(warning);
  SceneSender scene;
  scene.set(describe_map(setup.map, setup.route, 0.3), setup.route);
  TelemetryFormatter formatter(7);
  const auto json = nlohmann::json::parse(formatter.format(status, 1, scene.next()));
  EXPECT_EQ(json["warnings"], "lens_wrong map_wrong mount_wrong");
  EXPECT_EQ(json["message"], explain(Reason::route_complete, status.warnings));
  EXPECT_TRUE(json.contains("scene"));
}

TEST(Telemetry, ATickWithItsLogAndDatagramAllocatesNothing) {
  sim::ScriptedFlight flight(example_setup());
  flight.run_until_flying();
  const auto count = count_allocations([&] {
    for (int i = 0; i < 10; ++i) flight.step();
  });
  EXPECT_EQ(flight.status().state, State::flying);
  if (!count) GTEST_SKIP() << "a sanitizer has malloc";
  EXPECT_EQ(count, 0);
}

TEST(ControlProtocol, RequestsRoundTripAndJunkIsRefused) {
  const auto request = parse_control_request(to_line(ControlRequest{"start", "a \"b\".yaml", "speed: 1\n"}));
  EXPECT_EQ(request.route_name, "a \"b\".yaml");
  EXPECT_EQ(request.route_text, "speed: 1\n");
  for (const std::string& junk :
       {std::string("land"), std::string(R"({"command":3})"), std::string(100000, '['), std::string()}) {
    EXPECT_THROW(parse_control_request(junk), InputError);
  }
}

}  // namespace
}  // namespace tellonav::testing
