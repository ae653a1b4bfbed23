// Situations that people have reported with other tools, each with its right answer.
#include <gmock/gmock.h>

#include "support/json_lines.h"
#include "support/surveys.h"

namespace tellonav::testing {
namespace {

using ::testing::HasSubstr;

class Cases : public ::testing::Test {
 protected:
  struct Located {
    std::string status;
    double miss_m;
    double sigma_m;
  };

  void SetUp() override { TELLONAV_NEEDS_DATA(); }

  /// Leaves the messages in `said`.
  std::vector<Located> locate(const std::string& name, std::string calibration = {}) {
    const std::filesystem::path folder = data_path("cases/" + name);
    if (calibration.empty()) calibration = folder / "camera.yaml";
    const Result result =
        run({"tellonav", "locate", "--calibration", calibration, "--map", folder / "map.yaml", folder / "img"});
    said = result.err;
    const auto truth = nlohmann::json::parse(contents(folder / "truth.json"));
    std::vector<Located> frames;
    for (const auto& line : json_lines(result.out)) {
      const Eigen::Vector3d place = vector_of(truth.at(std::filesystem::path(line["source"]).filename().string()));
      frames.push_back({line["status"], line.contains("position") ? (vector_of(line["position"]) - place).norm() : 0.0,
                        line.value("position_sigma_m", 0.0)});
    }
    EXPECT_EQ(frames.size(), truth.size()) << said;
    return frames;
  }

  TempDir dir;
  std::string said;
};

TEST_F(Cases, NestedBacklitAndSlightlyMisplacedMarkersAreLocated) {
  for (const char* name : {"nested", "backlit", "one_of_30_slightly_off"}) {
    for (const Located& frame : locate(name)) {
      EXPECT_EQ(frame.status, "ok") << name;
      EXPECT_LT(frame.miss_m, 0.04) << name;
    }
  }
}

TEST_F(Cases, WhatWouldMisleadIsNeverOkAndIsNamed) {
  for (const auto& [name, cause] : {std::pair("mirrored", "3 weak"),
                                    {"symmetric_id", "4 weak"},
                                    {"inverted", "white on black"},
                                    {"wide_border", "wide border"},
                                    {"unlabelled_fisheye", "fit a fisheye"}}) {
    for (const Located& frame : locate(name)) EXPECT_NE(frame.status, "ok") << name;
    EXPECT_THAT(said, HasSubstr(cause));
  }
}

TEST_F(Cases, TheFisheyeIsLocatedOnceItsFileSaysSo) {
  const std::string text = contents(data_path("cases/unlabelled_fisheye/camera.yaml"));
  for (const Located& frame :
       locate("unlabelled_fisheye", dir.write("c.yaml", text + "distortion_model: equidistant\n")))
    EXPECT_TRUE(frame.status == "ok" && frame.miss_m < 0.02) << frame.miss_m;
}

TEST_F(Cases, AnAssumedSizeIsSaidAndIsInTheSigma) {
  for (const Located& frame : locate("sizeless")) EXPECT_LT(frame.miss_m, 3.0 * frame.sigma_m);
  EXPECT_THAT(said, HasSubstr("is assumed"));
}

TEST_F(Cases, RotationTagsChangeNothing) {
  const std::filesystem::path folder = data_path("cases/rotation_tags");
  std::vector<std::string> arguments{"tellonav", "locate",           "--calibration", folder / "camera.yaml",
                                     "--map",    folder / "map.yaml"};
  for (const char* name : {"o6.jpg", "o3.jpg", "r90.mp4", "o1.jpg", "r180.mp4", "o8.jpg", "r270.mp4", "r0.mp4"})
    arguments.push_back(folder / name);
  const auto lines = json_lines(must_run(arguments).out);
  EXPECT_GE(lines.size(), 8U);
  for (const auto& line : lines)
    EXPECT_LT((vector_of(line.at("position")) - Eigen::Vector3d(0.3, 0.3, 1.2)).norm(), 0.02) << line;
}

TEST_F(Cases, ASurveyNamesAMarkerThatMovedOrIsOfAnotherSize) {
  for (const auto& [name, cause] : {std::pair("cases/survey_moved", "marker 4: printed twice, or moved"),
                                    {"cases/survey_mixed_sizes", "marker 4: its size is about 0.1(19|20|21) m"}}) {
    const std::filesystem::path folder = data_path(name);
    const Result result = must_run({"tellonav", "map", "survey", "--calibration", folder / "camera.yaml",
                                    "--marker-size", "0.16", "--out", dir / "map.yaml", folder / "img"});
    EXPECT_THAT(result.err, ::testing::ContainsRegex(cause));
    EXPECT_EQ(map_in(dir).markers().size(), 5U);
    EXPECT_LT(map_error_m(map_in(dir), parse_map(read_text_file(folder / "truth.yaml")), true), 0.005);
  }
}

TEST_F(Cases, PnpWarnsOfPixelsAndOfThreePoints) {
  const std::string pixels = data_path("cases/pnp/pixels.csv");
  EXPECT_THAT(run({"tellonav", "pnp", pixels}).err, HasSubstr("look like pixels"));
  const auto lines = json_lines(must_run({"tellonav", "pnp", data_path("cases/pnp/three_points.csv")}).out);
  for (const auto& line : lines) EXPECT_EQ(line.at("warnings").at(0), "ambiguous") << line;
}

}  // namespace
}  // namespace tellonav::testing
