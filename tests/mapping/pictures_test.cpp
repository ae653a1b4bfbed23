// Reading phone pictures, and the pictures that the commands draw.
#include <gmock/gmock.h>

#include "localize/localizer.h"
#include "support/json_lines.h"
#include "support/opencv_peer.h"
#include "support/surveys.h"

namespace tellonav::testing {
namespace {

using ::testing::HasSubstr;

class Pictures : public ::testing::Test {
 protected:
  static Result locate(std::vector<std::string> arguments, const std::string& map = source_path("config/room.yaml")) {
    arguments.insert(arguments.begin(),
                     {"tellonav", "locate", "--calibration", source_path("config/sim_camera.yaml"), "--map", map});
    return run(arguments);
  }
  static Pose place_at(double time_s) { return level_camera({0.3, 0.1 * time_s, 1.1}); }
  static void expect_upright_at(const nlohmann::json& line, double time_s) {
    ASSERT_EQ(line["status"], "ok") << line;
    EXPECT_LT((vector_of(line["position"]) - place_at(time_s).translation()).norm(), 0.03) << line;
    EXPECT_NEAR(line["quaternion_xyzw"][0], -0.5, 0.02) << line;
  }

  TempDir dir;
  Studio studio;
};

TEST_F(Pictures, AFolderIsReadInNaturalOrderAndDrawnOn) {
  for (const int number : {1, 2, 10})
    write_image(dir / ("IMG " + std::to_string(number) + ".JPG"), studio.take(place_at(0.3 * number)).image);
  dir.write("notes.txt", "not a picture");
  const auto lines = json_lines(locate({"--draw", dir / "drawn", dir / ""}).out);
  ASSERT_EQ(lines.size(), 3U);
  expect_upright_at(lines[1], 0.6);
  expect_upright_at(lines[2], 3.0);
  EXPECT_EQ(read_image(dir / "drawn/located-000002.jpg").width, 640);
}

TEST_F(Pictures, ARotationTagTurnsAVideoIntoTheCalibrationsShape) {
  const std::string video = dir.write("video.y4m", render_as_y4m(studio, place_at, 3, 10));
  for (const auto& [filter, tag] : {std::pair("transpose=clock", "90"), {"transpose=cclock", "270"}}) {
    must_run({"ffmpeg", "-y", "-i", video, "-vf", filter, "-pix_fmt", "yuv420p", "-crf", "15", dir / "stored.mp4"});
    must_run({"ffmpeg", "-y", "-i", dir / "stored.mp4", "-c", "copy", "-metadata:s:v", std::string("rotate=") + tag,
              dir / "phone.mp4"});
    // ffmpeg's own reading of the tag is the reference.
    must_run({"ffmpeg", "-y", "-i", dir / "phone.mp4", "-pix_fmt", "gray", dir / "shown.y4m"});
    for (const char* name : {"shown.y4m", "phone.mp4"}) {
      SCOPED_TRACE(std::string(name) + tag);
      expect_upright_at(json_lines(locate({dir / name}).out).at(2), 0.2);
    }
  }
}

TEST_F(Pictures, ASurveyFindsUpInAVideoFromAPhoneHeldUpright) {
  const auto rolled = [](double time_s) {
    return level_camera({0.3, time_s - 0.5, 1.1}, 10 - 20 * time_s) *
           make_pose(rotation_from_rpy({0, 0, 1.5708}), {0, 0, 0});
  };
  must_run({"ffmpeg", "-i", dir.write("video.y4m", render_as_y4m(studio, rolled, 10, 10)), "-pix_fmt", "yuv420p",
            "-crf", "15", dir / "stored.mp4"});
  must_run({"ffmpeg", "-i", dir / "stored.mp4", "-c", "copy", "-metadata:s:v", "rotate=270", dir / "phone.mp4"});
  ASSERT_EQ(survey_into(dir, {"--origin", "2", dir / "phone.mp4"}).status, 0);
  EXPECT_NEAR(map_in(dir).find(3)->centre().z(), 0.7, 0.03);
}

TEST_F(Pictures, MarkersLeavesOutAnIdThatIsItsOwnMirrorImageUnlessAsked) {
  EXPECT_THAT(must_run({"tellonav", "markers", "--out", dir / "m.pdf"}).out, HasSubstr("7, 10, 11, 12, 13"));
  EXPECT_THAT(must_run({"tellonav", "markers", "--ids", "8", "--out", dir / "m.pdf"}).err,
              HasSubstr("marker 8 can also be read"));
}

TEST_F(Pictures, BacklitMarkersAreTrackedAsWellAsFound) {
  // Paper and ink at a tenth of their greys, and a white window everywhere else.
  const Lens lens(studio.calibration);
  Localizer localizer(studio.map, studio.calibration);
  for (int i = 0; i < 4; ++i) {
    const Pose pose = level_camera({0.8, 0.005 * i, 1.1});
    const GreyView lit = studio.take(pose).image;
    GreyImage image{std::vector<std::uint8_t>(std::size_t{640} * 480, 250), 640, 480};
    for (const Marker& marker : studio.map.markers()) {
      const auto paper = project(Marker(0, 1.3 * marker.size_m, marker.world_T_marker), lens, pose.inverse());
      for (int at = 0; paper && at < 640 * 480; ++at) {
        if (contains(*paper, Eigen::Vector2i(at % 640, at / 640).cast<float>()))
          image.pixels[at] = 20 + lit.row(at / 640)[at % 640] / 10;
      }
    }
    const Fix fix = localizer.locate({image.view(), i / 30.0});
    EXPECT_EQ(std::tuple(fix.status, fix.searched), std::tuple(FixStatus::ok, i == 0));
    EXPECT_LT((fix.world_T_camera.translation() - pose.translation()).norm(), 0.04);
  }
}

TEST_F(Pictures, LocateSaysThatAPictureIsMirrored) {
  must_run({"ffmpeg", "-i", dir.write("video.y4m", render_as_y4m(studio, place_at, 1, 1)), "-vf", "hflip",
            dir / "mirror.png"});
  EXPECT_THAT(locate({dir / "mirror.png"}).err, HasSubstr("are mirrored"));
}

TEST_F(Pictures, LocateNamesTheDictionaryThatWouldHaveMatched) {
  const std::string map = replaced(contents(source_path("config/room.yaml")), "DICT_4X4_50", "DICT_6X6_250");
  const Result result =
      locate({dir.write("video.y4m", render_as_y4m(studio, place_at, 1, 1))}, dir.write("map.yaml", map));
  EXPECT_EQ(result.status, 1);
  EXPECT_THAT(result.err, HasSubstr("of DICT_4X4_50, not DICT_6X6_250"));
}

TEST_F(Pictures, MapShowFindsMoreOfARoomServedWhenItHasMoreMarkers) {
  const auto served_percent = [&](const std::string& map) {
    const Result result = must_run(
        {"tellonav", "map", "show", map, "--route", source_path("routes/square.yaml"), "--out", dir / "map.png"});
    EXPECT_GT(read_image(dir / "map.png").width, 600);
    return std::stoi(result.out.substr(result.out.find("From ") + 5));
  };
  const std::string whole = contents(source_path("config/room.yaml"));
  EXPECT_GT(served_percent(source_path("config/room.yaml")), 70);
  EXPECT_LT(served_percent(dir.write("one.yaml", whole.substr(0, whole.find("  - {id: 1,")))), 50);
}

}  // namespace
}  // namespace tellonav::testing
