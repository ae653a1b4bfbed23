// Real photographs, through the real programs.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include <fstream>
#include <span>

#include "camera/y4m.h"
#include "support/opencv_peer.h"
#include "support/rig.h"

namespace tellonav::testing {
namespace {

std::vector<nlohmann::json> locate_board(const std::string& input,
                                         const std::string& camera = data_path("tello_board/camera.yml")) {
  return json_lines(
      run({"tellonav", "locate", "--calibration", camera, "--map", data_path("tello_board/map.yaml"), input}).out);
}

/// The photographs as one sequence.
std::string board_video(const TempDir& dir, double frame_rate = 30.0) {
  std::string video = y4m_header(960, 720, frame_rate);
  for (const auto& still : locate_board(data_path("tello_board/images")))
    video += y4m_frame(read_image(still["source"]).view());
  return dir.write("board.y4m", video);
}

TEST(Photographs, EveryFrameOfTheTelloBoardIsLocatedToAPixel) {
  TELLONAV_NEEDS_DATA();
  std::vector<double> errors_px;
  for (const auto& line : locate_board(data_path("tello_board/images"))) {
    EXPECT_EQ(line["status"], "ok") << line;
    EXPECT_GE(line["markers"], 19) << line;
    errors_px.push_back(line.value("rms_px", 99.0));
  }
  ASSERT_EQ(errors_px.size(), 50U);
  std::sort(errors_px.begin(), errors_px.end());
  EXPECT_LE(errors_px[25], 1.0);
  EXPECT_LE(errors_px.back(), 2.0);
}

TEST(Photographs, AnotherTellosCalibrationIsReportedAndOneMadeFromTheVideoIsNot) {
  TELLONAV_NEEDS_DATA();
  const TempDir dir;
  const std::string video = board_video(dir);
  const auto count_lens_warnings = [&](const std::string& camera) {
    const auto lines = locate_board(video, camera);
    EXPECT_EQ(lines.size(), 50U);
    return std::count_if(lines.begin(), lines.end(),
                         [](const auto& l) { return l.dump().find("lens_wrong") != std::string::npos; });
  };
  run({"tellonav", "calibrate", "--map", data_path("tello_board/map.yaml"), "--out", dir / "own.yaml",
       data_path("tello_board/images")});
  EXPECT_EQ(count_lens_warnings(dir / "own.yaml"), 0);
  EXPECT_GE(count_lens_warnings(data_path("tello_board/other_tello_camera_info.yaml")), 25);
}

TEST(Photographs, OneMarkerOfThirtySlightlyOffLeavesThePoseOk) {
  TELLONAV_NEEDS_DATA();
  const std::filesystem::path folder = data_path("cases/one_of_30_slightly_off");
  const auto truth = nlohmann::json::parse(contents(folder / "truth.json"));
  const auto lines = json_lines(
      run({"tellonav", "locate", "--calibration", folder / "camera.yaml", "--map", folder / "map.yaml", folder / "img"})
          .out);
  ASSERT_EQ(lines.size(), 3U);
  for (const auto& line : lines) {
    ASSERT_EQ(line["status"], "ok") << line;
    const std::string name = std::filesystem::path(line["source"].get<std::string>()).filename();
    EXPECT_LT((vector_of(line["position"]) - vector_of(truth[name])).norm(), 0.01) << line;
  }
}

TEST(Photographs, TheDaemonReportsThePosesOfLocate) {
  TELLONAV_NEEDS_DATA();
  const auto stills = locate_board(data_path("tello_board/images"));
  Rig rig;
  // Over a second apart, no frame is predicted from the last, so their exact times make no difference.
  const auto sequence = locate_board(board_video(rig.dir, 0.5));
  ASSERT_EQ(sequence.size(), 50U);
  rig.dir.write("config.yaml", replaced(replaced(contents(rig.config), source_path("config/sim_camera.yaml"),
                                                 data_path("tello_board/camera.yml")),
                                        source_path("config/room.yaml"), data_path("tello_board/map.yaml")));
  rig.start_daemon();
  std::ofstream fifo(rig.dir / "frames.y4m", std::ios::binary);
  fifo << y4m_header(960, 720, 30.0);
  for (const auto& still : std::span(stills).first(15)) {
    ::usleep(1200000);
    fifo << y4m_frame(read_image(still["source"]).view()) << std::flush;
    const auto datagram = rig.telemetry.hears(fmt::format(R"("frame":{},)", still["frame"].get<int>()));
    ASSERT_TRUE(datagram) << rig.daemon->err();
    const auto json = nlohmann::json::parse(*datagram);
    EXPECT_EQ(json["vision"]["status"], "ok");
    const Eigen::Vector3d located = vector_of(sequence[still["frame"].get<int>()]["position"]);
    EXPECT_LT((vector_of(json["vision"]["camera"]) - located).norm(), 0.002) << still["source"];
    EXPECT_LT((vector_of(json["position"]) - located).norm(), 0.002) << still["source"];
  }
}

TEST(Photographs, ThePiCameraIsWhereItsOwnerSays) {
  TELLONAV_NEEDS_DATA();
  std::string map = "dictionary: DICT_5X5_1000\nmarkers:\n";
  std::ifstream rows(data_path("pi_camera_markers/expected_map_from_test.txt"));
  for (std::array<std::string, 9> f; rows >> f[0] >> f[1] >> f[2] >> f[3] >> f[4] >> f[5] >> f[6] >> f[7] >> f[8];) {
    map += fmt::format("- {{id: {}, size: 0.14, position: [{}, {}, {}], rpy_deg: [{}, {}, {}]}}\n", f[0], f[1], f[2],
                       f[3], f[4], f[5], f[6]);
  }
  const TempDir dir;
  const auto lines =
      json_lines(run({"tellonav", "locate", "--calibration", data_path("pi_camera_markers/camera_bag.yml"), "--map",
                      dir.write("map.yaml", map), data_path("pi_camera_markers/bag_0.jpg")})
                     .out);
  ASSERT_EQ(lines.size(), 1U);
  ASSERT_EQ(lines[0]["status"], "ok") << lines[0];
  EXPECT_LT((vector_of(lines[0]["position"]) - Eigen::Vector3d(0.73, 0.11, 1.0)).norm(), 0.02) << lines[0];
}

}  // namespace
}  // namespace tellonav::testing
