#include <gmock/gmock.h>

#include "flight_log/dynamics_fit.h"
#include "support/browser.h"
#include "support/flights.h"

namespace tellonav::testing {
namespace {

TEST(Report, FitsGainLagAndDelayWithin15Percent) {
  for (const sim::AirframeModel& drone : {sim::AirframeModel{},
                                          {.gain = 0.7, .lag_s = 1.5, .delay_s = 0.5},
                                          {.gain = 1.3, .lag_s = 0.5, .delay_s = 0.25}}) {
    for (std::uint64_t seed = 1; seed <= 5; ++seed) {
      MemoryLogSink log;
      sim::fly_lockstep(example_setup(), {.seed = seed, .airframe = drone}, {.render = false, .log = &log});
      const auto fit = fit_dynamics(replay(log.logs().at(0))).horizontal;
      ASSERT_TRUE(fit) << seed;
      EXPECT_NEAR(fit->gain / 0.016 / drone.gain, 1.0, 0.15) << seed;
      EXPECT_NEAR(fit->lag_s / drone.lag_s, 1.0, 0.15) << seed;
      EXPECT_NEAR(fit->delay_s / drone.delay_s, 1.0, 0.15) << seed;
    }
  }
}

TEST(Report, ItsLinesLowerTheErrorOfASluggishDrone) {
  const TempDir dir;
  must_run({"tellonav", "sim", "--true-poses", "--gain", "0.6", "--lag", "2.5", "--delay", "0.9", "--out", dir / ""});
  const std::string advice = must_run({"tellonav", "report", dir / "flight.ulg"}).out;
  const auto error_m = [](const std::string& lines) {
    auto setup = example_setup();
    setup.config.flight = parse_config({"f", contents(source_path("config/sim.yaml")) + lines}).flight;
    double sum = 0.0;
    for (std::uint64_t seed = 2; seed < 42; ++seed) {
      sum += sim::fly_lockstep(setup, {.seed = seed, .airframe = {.gain = 0.6, .lag_s = 2.5, .delay_s = 0.9}},
                               {.render = false})
                 .score.path_rms_m.value_or(1.0);
    }
    return sum / 40;
  };
  const double with_m = error_m(advice);
  const double without_m = error_m("");
  EXPECT_LT(with_m, 0.7 * without_m) << advice;
  std::printf("The sluggish drone is %.2f cm off the path with its fit, and %.2f without.\n", 100 * with_m,
              100 * without_m);
}

TEST(Report, AHoverGivesNoFit) {
  MemoryLogSink log;
  sim::fly_lockstep(example_setup("hover"), {.start = Eigen::Vector3d::Zero()}, {.render = false, .log = &log});
  EXPECT_THAT(dynamics_advice(fit_dynamics(replay(log.logs().at(0)))),
              ::testing::HasSubstr("# horizontal: too little motion"));
}

TEST(Report, IsOnePageThatNeedsNothingElseEvenForAnOldOrCutLog) {
  const TempDir dir;
  must_run({"tellonav", "sim", "--route", source_path("routes/tour.yaml"), "--out", dir / ""});
  const std::string log = contents(dir / "flight.ulg");
  Browser browser;
  browser.resize(1366, 1400);
  for (const auto& [bytes, outcome] : {std::pair(log.substr(0, log.size() / 2), "Log ends early"),
                                       {contents(source_path("tests/samples/v1/flight.ulg")), "C"},
                                       {log, "Completed"}}) {
    must_run({"tellonav", "report", dir.write("<b>{{data}}.ulg", bytes), "--out", dir / "report.html"});
    browser.open("file://" + dir / "report.html");
    EXPECT_THAT(browser.value_of("document.body.innerText").get<std::string>(),
                ::testing::HasSubstr("<b>{{data}}.ulg"));
    EXPECT_THAT(browser.value_of("document.querySelector('h1').textContent").get<std::string>(),
                ::testing::StartsWith(outcome));
    EXPECT_EQ(browser.value_of("document.querySelectorAll('canvas').length"), 8);
    EXPECT_EQ(browser.value_of("performance.getEntriesByType('resource').length"), 0);
    EXPECT_EQ(browser.errors(), "");
  }
  browser.screenshot("report");
}

TEST(Report, NamesALostLinkAndGivesTheBatteryAndTheTellosOwnWords) {
  const TempDir dir;
  run({"tellonav", "sim", "--true-poses", "--fault", "link-loss@12", "--fault", "stray-errors@6", "--out", dir / ""});
  const auto flight = nlohmann::json::parse(must_run({"tellonav", "report", "--json", dir / "flight.ulg"}).out);
  EXPECT_EQ(flight["reason"], "link_lost");
  EXPECT_NEAR(flight["duration_s"], 12.5, 1.5);
  EXPECT_EQ(flight["commands"][0]["start_s"], 0.0);
  for (const char* text : {"Cut short", "state stream stopped", "The Tello said: ", "% at take-off", "&deg;C"})
    EXPECT_THAT(contents(dir / "flight.html"), ::testing::HasSubstr(text));
}

}  // namespace
}  // namespace tellonav::testing
