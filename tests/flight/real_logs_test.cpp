// Replays the logs of real Tellos into the flight core, at their original timing.
#include <gtest/gtest.h>

#include <fstream>
#include <sstream>

#include "flight/flight_core.h"
#include "support/files.h"
#include "support/flights.h"

namespace tellonav::testing {
namespace {

class RealLog : public ::testing::Test {
 protected:
  void SetUp() override { TELLONAV_NEEDS_DATA(); }

  void read_csv(const std::string& name) {
    std::ifstream file(data_path("tello_logs/" + name));
    std::string header;
    std::getline(file, header);
    std::optional<std::int64_t> first_ns;
    for (std::string row; std::getline(file, row);) {
      std::istringstream keys(header);
      std::istringstream values(row);
      std::string line;
      for (std::string key, value; std::getline(keys, key, ';') && std::getline(values, value, ';');)
        line.append(key).append(":").append(value).append(";");
      first_ns = first_ns.value_or(std::stoll(row));
      received.emplace(1e-9 * static_cast<double>(std::stoll(row) - *first_ns), line);
    }
  }

  void read_capture(const std::string& name) {
    std::ifstream file(data_path("tello_logs/" + name));
    double time_s = 0.0;
    for (std::string direction, text; file >> time_s >> direction >> std::ws && std::getline(file, text);) {
      const bool binary = text.starts_with("hex:");
      std::string bytes;
      for (std::size_t i = 4; binary && i + 1 < text.size(); i += 2)
        bytes += static_cast<char>(std::stoi(text.substr(i, 2), nullptr, 16));
      if (direction != "sent") received.emplace(time_s, binary ? bytes : text);
    }
  }

  /// The logged drones followed another pilot's commands, so no pose is given after take-off, and the core is set to
  /// wait for one indefinitely. This tests every failsafe that depends only on the Tello's own reports.
  void replay(double take_off_s, double land_s = 1e9) {
    settings.limits.blind_land_s = 1000.0;
    settings.limits.take_off_battery_percent = 25;
    FlightCore core(settings, example_setup().route);
    const auto first =
        std::find_if(received.begin(), received.end(), [](const auto& h) { return parse_state(h.second); });
    auto next = received.begin();
    for (int tick = -80; next != received.end(); ++tick) {
      const double now_s = tick * kTickS;
      if (tick < 0 && tick % 2 == 0) core.on_state(now_s, *parse_state(first->second));
      if (tick == -70) core.on_reply(now_s, *parse_reply("ok"));
      for (; next != received.end() && next->first <= now_s; ++next) {
        if (const auto state = parse_state(next->second)) {
          core.on_state(next->first, *state);
        } else if (const auto reply = parse_reply(next->second)) {
          core.on_reply(next->first, *reply);
        }
      }
      if (now_s < take_off_s)
        core.on_fix(now_s, {FixStatus::ok, FixProblem::none, now_s, tick, settings.body_T_camera});
      if (tick == std::lround(take_off_s / kTickS)) refusal = core.request(now_s, Request::start);
      if (tick == std::lround(land_s / kTickS)) core.request(now_s, Request::land);
      for (const Command& command : core.tick(now_s)) sent.emplace(now_s, to_text(command).view());
      statuses.emplace(now_s, core.status());
    }
  }

  const FlightStatus& at(double time_s) const { return std::prev(statuses.upper_bound(time_s))->second; }
  double first_sent_s(const std::string& text) const {
    const auto found = std::find_if(sent.begin(), sent.end(), [&](const auto& s) { return s.second == text; });
    return found == sent.end() ? 1e9 : found->first;
  }

  FlightSettings settings;
  std::multimap<double, std::string> received;
  std::multimap<double, std::string> sent;
  std::map<double, FlightStatus> statuses;
  Reason refusal = Reason::not_flying;
};

TEST_F(RealLog, ATakeOffAt92DegreesGivesAWarningAndTheFlightContinues) {
  read_csv("hot_flight.csv");
  replay(0.2);
  EXPECT_EQ(refusal, Reason::none);
  EXPECT_TRUE(at(0.0).warnings.has(Reason::running_hot));
  EXPECT_EQ(at(3.0).velocity_sign, 1);
  EXPECT_FALSE(at(41.0).warnings.has(Reason::running_hot));
  EXPECT_GT(first_sent_s("land"), 42.0);
  EXPECT_EQ(at(80.0).reason, Reason::landed_itself);
}

TEST_F(RealLog, TheTimingOfRealPacketsIsNotTakenForASlowLink) {
  for (const auto& [name, take_off_s] : {std::pair("hot_flight.csv", 0.2), {"reversed_velocities.csv", 22.4}}) {
    received.clear();
    statuses.clear();
    read_csv(name);
    replay(take_off_s);
    ASSERT_EQ(refusal, Reason::none) << name;
    for (const auto& [time_s, status] : statuses)
      ASSERT_FALSE(status.warnings.has(Reason::slow_link)) << name << time_s;
  }
}

TEST_F(RealLog, ConfiguredTemperatureLimitsApplyImmediately) {
  read_csv("hot_flight.csv");
  settings.limits.land_temperature_c = 93;
  replay(0.2);
  EXPECT_EQ(at(3.0).reason, Reason::overheated);
  settings.limits.take_off_temperature_c = 92;
  replay(0.2);
  EXPECT_EQ(refusal, Reason::too_hot);
}

TEST_F(RealLog, ReversedVelocitiesAreDetectedDuringTheClimbAndNotBefore) {
  read_csv("reversed_velocities.csv");
  replay(22.4);
  EXPECT_EQ(refusal, Reason::none);
  EXPECT_EQ(at(23.0).velocity_sign, 0);
  EXPECT_EQ(at(25.0).velocity_sign, -1);
  EXPECT_EQ(at(52.0).velocity_sign, -1);
  EXPECT_GT(first_sent_s("land"), 52.0);
}

TEST_F(RealLog, ADroneOnItsBackIsACrashAndItsMotorsAreCut) {
  read_csv("crash.csv");
  replay(4.7);
  EXPECT_GT(first_sent_s("emergency"), 13.8);
  EXPECT_LT(first_sent_s("emergency"), 14.8);
  EXPECT_EQ(at(19.0).state, State::landed);
  EXPECT_EQ(at(19.0).blocker, Reason::upside_down);
  EXPECT_EQ(at(26.0).reason, Reason::crashed);
}

TEST_F(RealLog, IfLandIsIgnoredItWarnsThenDescendsBySticksThenWaitsForTheTellosFailsafe) {
  read_capture("ignored_land.tsv");
  replay(2.0, 8.0);
  EXPECT_EQ(at(7.9).state, State::taking_off);
  EXPECT_TRUE(at(14.0).warnings.has(Reason::land_ignored));
  EXPECT_LT(first_sent_s("rc 0 0 -60 0"), 14.0);
  const auto last = std::prev(sent.upper_bound(29.0));
  EXPECT_LT(last->first, 17.0);
  EXPECT_EQ((last->second == "land" ? std::prev(last) : last)->second, "rc 0 0 0 0");
  EXPECT_GT(first_sent_s("emergency"), 100.0);
  EXPECT_EQ(at(37.0).state, State::landed);
}

// The logs have no pictures, so the picture's roll is made from the drone's: a share of it, 0.3 s late.
TEST_F(RealLog, ARealFlightRollsEnoughToTellAStabilisedPictureFromARigidOne) {
  for (const char* name : {"hot_flight.csv", "reversed_velocities.csv"}) {
    received.clear();
    read_csv(name);
    for (const double share : {0.12, 1.0}) {
      StabilisationWatch watch;
      std::vector<double> rolls_rad(3);
      for (const auto& [time_s, line] : received) {
        const auto state = parse_state(line);
        if (!state) continue;
        rolls_rad.push_back(state->roll_rad);
        watch.on_pose(time_s, share * rolls_rad[rolls_rad.size() - 4], state->roll_rad);
      }
      EXPECT_EQ(watch.is_stabilised(), share < 1.0) << name << share;
    }
  }
}

}  // namespace
}  // namespace tellonav::testing
