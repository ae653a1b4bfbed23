// The ground station's page in headless Chromium.
#include <gmock/gmock.h>

#include "support/browser.h"
#include "support/rig.h"

namespace tellonav::testing {
namespace {

class GroundPage : public ::testing::Test, protected Rig {
 protected:
  GroundPage() {
    telemetry.close();
    ground.emplace(std::vector<std::string>{"tellonav", "ground", "--listen", fmt::format("127.0.0.1:{}", udp_port),
                                            "--http", std::to_string(http_port), "--record", dir / "heard.jsonl"});
    eventually([&] { return http_get(http_port, "/").status == 200; });
    browser.resize(1366, 768);
    browser.open(fmt::format("http://127.0.0.1:{}/", http_port));
  }
  bool shows(const std::string& id, const std::string& pattern) {
    return browser.comes_true(fmt::format("/{}/.test(document.getElementById('{}').textContent)", pattern, id));
  }
  /// Whether the canvas has a pixel of that colour.
  bool draws(int red, int green, int blue, const std::string& canvas = "above") {
    return browser.comes_true(fmt::format(
        "(c => new Uint32Array(c.getContext('2d').getImageData(0, 0, c.width, c.height).data.buffer).includes({}))"
        "(document.getElementById('{}'))",
        0xFF000000U + 65536 * blue + 256 * green + red, canvas));
  }

  int udp_port = telemetry.port();
  int http_port = free_port();
  std::optional<Process> ground;
  Browser browser;
};

TEST_F(GroundPage, FollowsARealDaemonsFlightAndLooksStaleWhenItStops) {
  dir.write("route.yaml", contents(source_path("routes/square.yaml")));
  dir.write("config.yaml", replaced(contents(config), "telemetry: {", "telemetry: {pictures: true, "));
  EXPECT_TRUE(shows("message", "Waiting for telemetry. Start tellonavd"));
  start_daemon();
  EXPECT_TRUE(shows("state", "waiting"));
  EXPECT_TRUE(shows("message", "does not answer"));
  browser.screenshot("waiting");
  start_simulator();
  ASSERT_TRUE(shows("state", "ready"));
  ASSERT_EQ(command({"start"}).status, 0);
  ASSERT_TRUE(shows("height", "to 4 of 5")) << daemon->err();
  EXPECT_TRUE(shows("battery", "[0-9]+ %"));
  EXPECT_TRUE(draws(0x4a, 0xde, 0x80)) << "lit markers";
  EXPECT_TRUE(shows("message", "^Flying to waypoint [45].$"));
  EXPECT_TRUE(draws(0x4a, 0xde, 0x80, "camera")) << "found markers";
  EXPECT_TRUE(browser.comes_true("groundPage.camera.picture?.width === 160"));
  EXPECT_TRUE(draws(0x4c, 0xc9, 0xf0)) << "the trail";
  EXPECT_EQ(browser.value_of("groundPage.plots.charts.filter(c => c.data.datasets[0].data.some(p => p.y > 0)).length"),
            6);
  browser.screenshot("laptop");
  EXPECT_EQ(browser.value_of("document.documentElement.scrollHeight"), 768);
  browser.resize(390, 1500);
  browser.screenshot("phone");
  EXPECT_TRUE(browser.comes_true("document.documentElement.scrollWidth <= 390"));
  browser.resize(1366, 768);
  command({"land"});
  EXPECT_TRUE(shows("state", "landed"));
  EXPECT_TRUE(shows("events", "To waypoint 3"));

  daemon.reset();
  EXPECT_TRUE(shows("state", "No data"));
  EXPECT_EQ(browser.value_of("document.body.classList.contains('stale')"), true);
  browser.screenshot("stale");
  start_daemon();
  EXPECT_TRUE(shows("events", "restarted"));
  EXPECT_TRUE(browser.comes_true("groundPage.trail.every(sample => !(sample.z > 0.3))")) << "the old trail is gone";
  EXPECT_EQ(browser.errors(), "");
  ground->signal(SIGINT);
  EXPECT_EQ(ground->wait(), 0);
  EXPECT_GT(json_lines(contents(dir / "heard.jsonl")).size(), 300U);
  EXPECT_TRUE(shows("message", "ground station does not answer"));
}

TEST_F(GroundPage, ShowsWhatAWalkStillLacks) {
  start_simulator({"--carry"});
  ASSERT_TRUE(simulator_starts());
  Process teach({"tellonav", "teach", "--config", config, "--marker-size", "0.2", "--out", dir / "taught"});
  EXPECT_TRUE(shows("state", "teaching"));
  EXPECT_TRUE(shows("message", "markers.*tip it sideways"));
  EXPECT_TRUE(draws(0x4a, 0xde, 0x80, "camera"));
  EXPECT_TRUE(shows("faced", "Faced [2-8] of 8"));
  browser.screenshot("teaching");
  teach.signal(SIGINT);
  EXPECT_EQ(teach.wait(), 1);
  EXPECT_TRUE(shows("link", "^Link age[1-9]"));
  EXPECT_TRUE(shows("state", "failed"));
  EXPECT_TRUE(shows("message", "Nothing was learnt"));
  EXPECT_EQ(browser.errors(), "");
}

TEST_F(GroundPage, TextStaysTextNothingIsSentBackAndAWholeBatteryIsHeld) {
  const Receiver drone;
  for (int i = 0; i < 16000; ++i) {
    drone.send(fmt::format(R"({{"timestamp":{},"state":"flying","position":{{"x":{},"y":0,"z":1}}}})", 0.05 * i,
                           std::sin(0.01 * i)),
               udp_port);
    const auto is_heard = [&] {
      return nlohmann::json::parse(http_get(http_port, "/data?from=99999").body).at("next") == i + 1;
    };
    ASSERT_TRUE(i % 100 != 99 || eventually(is_heard));
  }
  drone.send("not telemetry", udp_port);
  drone.send(R"({"timestamp":800,"state":"<b>","message":"<img src=x onerror='window.ran=1'>"})", udp_port);
  EXPECT_TRUE(shows("events", "<img src=x"));
  EXPECT_EQ(browser.value_of("document.querySelectorAll('img, b').length + (window.ran || 0)"), 0);
  EXPECT_EQ(browser.value_of("groundPage.trail.length"), 16001);
  EXPECT_LE(browser.value_of("groundPage.recent.length"), 801) << "the plots' work does not grow with the flight";
  EXPECT_EQ(browser.errors(), "");
  EXPECT_FALSE(drone.next(0.1));
  EXPECT_EQ(browser.value_of("document.getElementById('land').offsetHeight"), 0) << "it only watches";
  EXPECT_EQ(http_post(http_port, "/jobs/command", {}, "{}").status, 404);
  EXPECT_EQ(http_get(http_port, "/data", "elsewhere.example").status, 403);
}

}  // namespace
}  // namespace tellonav::testing
