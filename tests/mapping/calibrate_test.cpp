#include <gmock/gmock.h>

#include "camera/y4m.h"
#include "config/calibration_file.h"
#include "config/node.h"
#include "support/json_lines.h"
#include "support/opencv_peer.h"
#include "support/process.h"
#include "support/sheets.h"

namespace tellonav::testing {
namespace {

using ::testing::HasSubstr;

class Calibrate : public ::testing::Test {
 protected:
  Result calibrate(std::vector<std::string> arguments) const {
    arguments.insert(arguments.begin(), {"tellonav", "calibrate", "--out", out});
    return run(arguments);
  }
  Calibration written() const { return parse_calibration(read_text_file(out)).calibration; }

  TempDir dir;
  std::string out = dir / "camera.yaml";
};

TEST_F(Calibrate, AgreesWithOpenCvOnItsChessboardAndOpenCvReadsTheFile) {
  const std::filesystem::path photos = "/usr/share/doc/opencv-doc/examples/data";
  if (!std::filesystem::exists(photos / "left01.jpg")) GTEST_SKIP() << "this system leaves out " << photos;
  std::vector<std::string> arguments{"--chessboard", "9x6"};
  for (const char* number : {"01", "02", "03", "04", "05", "06", "07", "08", "09", "11", "12", "13", "14"})
    arguments.push_back(photos / (std::string("left") + number + ".jpg"));
  ASSERT_EQ(calibrate(arguments).status, 0);
  const std::vector<double> ours = opencv_read_calibration(out);
  const std::vector<double> theirs = opencv_read_calibration(photos / "left_intrinsics.yml");
  for (const int i : {0, 2, 4, 5}) EXPECT_NEAR(ours.at(i), theirs.at(i), 0.01 * theirs[i]) << i;
  EXPECT_EQ(ours.at(9), written().distortion[0]);
  EXPECT_EQ(parse_yaml(read_text_file(out)).require("projection_matrix", "").require("cols", "").number(), 4);
  EXPECT_GT(read_image(dir / "camera-coverage.png").width, 600);
}

TEST_F(Calibrate, NamesTheCountsOfABoardThatWasCountedWrongly) {
  photograph_page(print_pages({"--board"}).at(0), Studio().calibration, 4, 0.3, dir / "photos");
  EXPECT_THAT(calibrate({"--charuco", "9x7", dir / "photos"}).err, HasSubstr("swapped"));
  EXPECT_THAT(calibrate({"--charuco", "6x8", dir / "photos"}).err, HasSubstr("--charuco 7x9"));
  const std::filesystem::path photos = "/usr/share/doc/opencv-doc/examples/data";
  if (!std::filesystem::exists(photos / "left01.jpg")) GTEST_SKIP() << "this system leaves out " << photos;
  const Result squares =
      calibrate({"--chessboard", "10x7", photos / "left01.jpg", photos / "left03.jpg", photos / "left04.jpg"});
  EXPECT_EQ(squares.status, 1);
  EXPECT_THAT(squares.err, HasSubstr("not its squares. Give --chessboard 9x6."));
}

TEST_F(Calibrate, ReachesAPixelOnTheTelloBoard) {
  TELLONAV_NEEDS_DATA();
  const Result result =
      calibrate({"--grid", "4x5", "--marker-size", "37.5", "--gap", "5", data_path("tello_board/images")});
  ASSERT_EQ(result.status, 0) << result.err;
  EXPECT_THAT(result.out, ::testing::ContainsRegex("error +0\\.[0-9]+ px"));
  const Result located = run({"tellonav", "locate", "--calibration", out, "--map", data_path("tello_board/map.yaml"),
                              data_path("tello_board/images")});
  const auto lines = json_lines(located.out);
  EXPECT_GE(std::count_if(lines.begin(), lines.end(), [](const auto& line) { return line.value("rms_px", 9.0) < 1.0; }),
            45);
}

TEST_F(Calibrate, RecoversAFisheyeFromThePrintedBoard) {
  const Calibration truth = example_lenses().back();
  photograph_page(print_pages({"--board"}).at(0), truth, 16, 0.6, dir / "photos");
  const Result result = calibrate({"--fisheye", dir / "photos"});
  ASSERT_EQ(result.status, 0) << result.err;
  const Eigen::Vector3d aside(0.8, -0.5, 1.0);
  EXPECT_LT((*Lens(written()).project(aside) - *Lens(truth).project(aside)).norm(), 2.0);
}

TEST_F(Calibrate, SaysWhatIsMissingAndKeepsTheOldFile) {
  dir.write("camera.yaml", "old");
  Calibration flat = Studio().calibration;
  flat.distortion = {};
  photograph_page(print_pages({"--board"}).at(0), flat, 6, 0.0, dir / "photos");
  const Result untilted = calibrate({dir / "photos"});
  EXPECT_EQ(untilted.status, 1);
  EXPECT_THAT(untilted.err, ::testing::ContainsRegex("[Tt]ilt"));
  EXPECT_THAT(calibrate({"--charuco", "7x9", "--dictionary", "4X4_50", dir / "photos"}).err,
              HasSubstr("in 0 of 6 frames"));
  EXPECT_EQ(contents(out), "old");
}

TEST_F(Calibrate, AnotherSensorModeOrShapeIsRefusedAndAResizeIsScaled) {
  Studio studio;
  const GreyView image = studio.take(level_camera({0.5, 0, 1.1})).image;
  const auto locate_with = [&](const Calibration& camera, Size mode) {
    return run({"tellonav", "locate", "--map", source_path("config/room.yaml"), "--calibration",
                dir.write("camera.yaml", format_calibration({camera, mode}, "")),
                dir.write("f.y4m", y4m_header(640, 480, 5, " Xsensor_mode=1640x1232") + y4m_frame(image))});
  };
  const Result scaled = locate_with(*resized(studio.calibration, 1280, 960), {1640, 1232});
  EXPECT_THAT(scaled.out, HasSubstr(R"("status":"ok","position":[0.)"));
  EXPECT_THAT(scaled.err, HasSubstr("1280x960"));
  EXPECT_THAT(locate_with(studio.calibration, {640, 480}).err, HasSubstr("Calibrate in the mode"));
  studio.calibration.width = 853;
  EXPECT_EQ(locate_with(studio.calibration, {1640, 1232}).status, 2);
}

}  // namespace
}  // namespace tellonav::testing
