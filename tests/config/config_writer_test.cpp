#include "config/config_writer.h"

#include <gmock/gmock.h>

#include <regex>

#include "support/files.h"

namespace tellonav::testing {
namespace {

std::string rewritten(std::string_view bytes, const std::vector<ConfigChange>& changes) {
  return rewrite_config(decode_text("/old/tellonav.yaml", bytes), changes);
}

TEST(RewriteConfig, ChangesOnlyTheValuesOfABlockStyleFileFromWindows) {
  const std::string given =
      "\xEF\xBB\xBF# Hall drone\r\n---\r\ncamera:   # on its back\r\n    latency_s: 0.1\t# measured\r\n\r\n    "
      "mount:\r\n"
      "        rpy_deg:\r\n        - 0  # roll\r\n        - 5  # pitch\r\n        - 0\r\n# map: old.yaml\r\n"
      "map: 'my # room.yaml'  # it's new\r\nroute: r.yaml # no newline";
  EXPECT_EQ(rewritten(given, {{"camera.latency_s", "0.25"},
                              {"camera.mount.rpy_deg", "[0, -3.5, 1]"},
                              {"camera.calibration", "camera.yaml"},
                              {"map", "map.yaml"},
                              {"route", ""},
                              {"dynamics.yaw", "{gain: 0.7}"}}),
            "# Hall drone\n---\ncamera:   # on its back\n    latency_s: 0.25\t# measured\n\n    mount:\n"
            "        rpy_deg:\n        - 0  # roll\n        - -3.5  # pitch\n        - 1\n"
            "    calibration: camera.yaml\n# map: old.yaml\nmap: map.yaml  # it's new\n"
            "dynamics:\n  yaw: {gain: 0.7}\n# no newline\n");
}

TEST(RewriteConfig, ChangesOnlyTheValuesOfAFlowStyleFile) {
  EXPECT_EQ(rewritten("camera: {calibration: c.yaml, # old\n  mount: {}, latency_s: 0.1 }  # Pi\nstart:  # later\n",
                      {{"camera.calibration", ""},
                       {"camera.mount.rpy_deg", "[1, 2, 3]"},
                       {"camera.readout_s", "0.02"},
                       {"start.mode", "auto"}}),
            "camera: { # old\n  mount: {rpy_deg: [1, 2, 3]}, latency_s: 0.1, readout_s: 0.02 }  # Pi\n"
            "start: {mode: auto}  # later\n");
}

TEST(RewriteConfig, InAnyLayoutEveryCommentStaysAndTheResultParsesAsWanted) {
  const std::vector<ConfigChange> changes{{"camera.mount.rpy_deg", "[0, 90, 0]"},
                                          {"camera.calibration", "camera.yaml"},
                                          {"dynamics.horizontal", "{gain: 0.9, lag_s: 1.5}"},
                                          {"map", "map.yaml"},
                                          {"route", ""}};
  const std::vector<std::string> layouts{
      "",
      "# 1 only a comment",
      contents(source_path("config/pi.yaml")),
      contents(source_path("tests/samples/v1/config.yaml")),
      "%YAML:1.0\n---\n# 1\nmap: a.yaml # 2\n... # 3\n",
      "  # 1\n  camera:\n     # 2\n     calibration:  # 3\n        c.yaml  # 4\n  route: r.yaml\n",
      "{ # 1\n\"camera\": {\"calibration\":\"a\\\"b.yaml\"},\n\t\"route\": \"r.yaml\" # 2\n}\n",
      "dynamics:\n  horizontal: &same {gain: 0.5, lag_s: 0.4, delay_s: 0.1} # 1\n  vertical: *same # 2\n",
      "dynamics:\n  vertical: &same\n    gain: 0.5 # 1\n  horizontal:\n    <<: *same # 2\n    delay_s: 0.1 # 3\n",
      "dynamics:\n  vertical: &same {delay_s: 0.2} # 1\n  horizontal: {<<: *same} # 2\n",
      "route: &file a.yaml # 1\nmap: *file # 2\n",
      "map: >- # 1\n  a.yaml\n# 2\ncamera: ~ # 3\ndynamics: # 4\n",
      "map: 'it''s.yaml' # 1\ncamera:\n  mount:\n    rpy_deg: [ # 2\n      0, # 3\n      0, 0,\n    ] # 4\n"};
  for (const std::string& layout : layouts) {
    const std::string text = rewritten(layout, changes);
    SCOPED_TRACE(text);
    const std::regex comment("#.*");
    for (auto found = std::sregex_iterator(layout.begin(), layout.end(), comment); found != std::sregex_iterator();
         ++found)
      EXPECT_THAT(text, ::testing::HasSubstr(found->str() + "\n"));
    const Config before = parse_config({"/old/tellonav.yaml", layout}, FileNeed::optional);
    const Config after = parse_config({"/new/tellonav.yaml", text}, FileNeed::optional);
    EXPECT_EQ(after.map.path, "/new/map.yaml");
    EXPECT_EQ(after.calibration.path, "/new/camera.yaml");
    EXPECT_EQ(after.route.path, "");
    EXPECT_NEAR(after.flight.body_T_camera.linear()(2, 2), -1.0, 1e-9);
    EXPECT_EQ(after.flight.body_T_camera.translation(), before.flight.body_T_camera.translation());
    EXPECT_EQ(after.flight.dynamics.horizontal.lag_s, 1.5);
    EXPECT_EQ(after.flight.dynamics.horizontal.delay_s, Dynamics().horizontal.delay_s);
    EXPECT_EQ(after.flight.dynamics.vertical.gain, before.flight.dynamics.vertical.gain);
    EXPECT_EQ(after.flight.dynamics.vertical.delay_s, before.flight.dynamics.vertical.delay_s);
    EXPECT_EQ(after.tello.host, before.tello.host);
    EXPECT_EQ(rewritten(text, changes), text);
  }
}

}  // namespace
}  // namespace tellonav::testing
