// Pictures, poses and models that could be misread without a word, each with its right answer.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include <sstream>

#include "support/json_lines.h"
#include "support/surveys.h"

namespace tellonav::testing {
namespace {

using ::testing::HasSubstr;

class Misread : public ::testing::Test {
 protected:
  using TimedPoses = std::vector<std::pair<double, Pose>>;

  void SetUp() override { TELLONAV_NEEDS_DATA(); }

  static std::string given(const std::string& name) { return data_path("user_cases/" + name); }

  /// Those of the video with a variable frame rate.
  static TimedPoses true_poses() {
    TimedPoses poses;
    std::istringstream rows(contents(given("video_variable_frame_rate/poses.txt")));
    Eigen::Vector3d p;
    Eigen::Quaterniond q;
    for (double time_s = 0.0; rows >> time_s >> p.x() >> p.y() >> p.z() >> q.x() >> q.y() >> q.z() >> q.w();)
      poses.emplace_back(time_s, make_pose(q.normalized().toRotationMatrix(), p));
    return poses;
  }

  Result map_video(const TimedPoses& poses) const {
    std::string text;
    for (const auto& [time_s, pose] : poses) {
      const Eigen::Vector3d p = pose.translation();
      const Eigen::Quaterniond q(pose.linear());
      text += fmt::format("{} {} {} {} {} {} {} {}\n", time_s, p.x(), p.y(), p.z(), q.x(), q.y(), q.z(), q.w());
    }
    return run({"tellonav", "map", "features", "--calibration", given("video_variable_frame_rate/camera.yaml"),
                "--poses", dir.write("poses.txt", text), "--out", dir / "map.yaml",
                given("video_variable_frame_rate/scan.mp4")});
  }

  /// Each pose that `locate` finds in that map must have the frame's own time and its true position.
  void expect_video_is_located() const {
    must_run({"tellonav", "locate", "--calibration", given("video_variable_frame_rate/camera.yaml"), "--map",
              dir / "map.yaml", "--tum", dir / "found.txt", given("video_variable_frame_rate/scan.mp4")});
    const TimedPoses truth = true_poses();
    std::istringstream rows(contents(dir / "found.txt"));
    int close = 0;
    Eigen::Vector3d p;
    std::string rest;
    for (double time_s = 0.0; rows >> time_s >> p.x() >> p.y() >> p.z() && std::getline(rows, rest);) {
      for (const auto& [true_s, pose] : truth)
        close += static_cast<int>(std::abs(true_s - time_s) < 0.002 && (pose.translation() - p).norm() < 0.03);
    }
    EXPECT_GE(close, 24);
  }

  Result import_scan(const std::string& folder) const {
    return run({"tellonav", "map", "import", folder, "--distance", "IMG_0000.jpg", "IMG_0014.jpg", "0.905", "--height",
                "0.75", "--out", dir / "map.yaml"});
  }

  static Result locate_in_case(const std::string& name, const std::string& input) {
    return run({"tellonav", "locate", "--calibration", given(name + "/camera.json"), "--map",
                given(name + "/room.yaml"), input});
  }

  TempDir dir;
};

TEST_F(Misread, AVideosFramesAreAtTheirOwnTimes) {
  const Result result = map_video(true_poses());
  ASSERT_EQ(result.status, 0) << result.err;
  EXPECT_THAT(result.err, ::testing::Not(HasSubstr("these poses")));
  expect_video_is_located();
}

TEST_F(Misread, PosesThatCountFramesStillFitAVariableFrameRate) {
  TimedPoses poses = true_poses();
  const std::string rate = must_run({"ffprobe", "-v", "error", "-show_entries", "stream=avg_frame_rate", "-of",
                                     "csv=p=0", given("video_variable_frame_rate/scan.mp4")})
                               .out;
  const double period_s = std::stod(rate.substr(rate.find('/') + 1)) / std::stod(rate);
  for (std::size_t i = 0; i < poses.size(); ++i) poses[i].first = static_cast<double>(i) * period_s;
  EXPECT_THAT(map_video(poses).err, HasSubstr("i / fps"));
  expect_video_is_located();
}

TEST_F(Misread, PosesInAnotherConventionAreNamedAndReadInIt) {
  TimedPoses poses = true_poses();
  for (auto& [time_s, pose] : poses) {
    pose.linear() *= Eigen::Vector3d(1, -1, -1).asDiagonal();
    pose = pose.inverse();
  }
  EXPECT_THAT(map_video(poses).err, HasSubstr("x right, y up, z backward; inverted"));
  expect_video_is_located();
}

TEST_F(Misread, PosesThatThePicturesContradictGiveNoMap) {
  TimedPoses mirrored = true_poses();
  const Eigen::Matrix4d flip = Eigen::Vector4d(1, -1, 1, 1).asDiagonal();
  for (auto& [time_s, pose] : mirrored) pose.matrix() = flip * pose.matrix() * flip;
  TimedPoses late = true_poses();
  for (auto& [time_s, pose] : late) time_s += 0.3;
  for (const auto& [poses, cause] : {std::pair(mirrored, "left-handed"), {late, "their times"}}) {
    const Result result = map_video(poses);
    EXPECT_EQ(result.status, 2);
    EXPECT_THAT(result.err, HasSubstr(cause));
    EXPECT_FALSE(std::filesystem::exists(dir / "map.yaml"));
  }
}

TEST_F(Misread, ARotationTagSaysWhichWayIsUpInAColmapModel) {
  const std::string scan = given("colmap_portrait_photos/scan");
  ASSERT_EQ(import_scan(scan).status, 0);
  const auto lines = json_lines(must_run({"tellonav", "locate", "--calibration", scan + "/sparse/0/cameras.txt",
                                          "--map", dir / "map.yaml", scan + "/images"})
                                    .out);
  const std::array heights_m{0.75, 0.829, 0.892, 0.923, 0.916, 0.874, 0.804, 0.723};
  for (std::size_t i = 0; i < heights_m.size(); ++i)
    EXPECT_NEAR(vector_of(lines.at(i).at("position")).z(), heights_m[i], 0.12);
}

TEST_F(Misread, PicturesOnTheirSideWithNoTagGiveNoMap) {
  const std::filesystem::path scan = given("colmap_portrait_photos/scan");
  std::filesystem::create_directories(dir / "scan/photos");
  for (const auto& entry : std::filesystem::directory_iterator(scan / "images"))
    dir.write("scan/photos/" + entry.path().filename().string(), replaced(contents(entry), "\xFF\xE1", "\xFF\xFE"));
  for (const std::string name : {"cameras.txt", "images.txt"})
    dir.write("scan/" + name, contents(scan / "sparse/0" / name));
  const Result result = import_scan(dir / "scan");
  EXPECT_EQ(result.status, 2);
  EXPECT_THAT(result.err, HasSubstr("on their side"));
}

TEST_F(Misread, AColmapModelIsFoundInAnyLayoutOrItsAbsenceIsNamed) {
  for (const std::string folder : {"scan", "scan/colmap/sparse/0"})
    must_run({"tellonav", "map", "import", given("colmap_in_another_layout/" + folder), "--out", dir / "map.yaml"});
  EXPECT_THAT(import_scan(given("colmap_in_another_layout/scan/images")).err, HasSubstr("no COLMAP model"));
}

TEST_F(Misread, PicturesThatCannotBeReadAreNamed) {
  const std::string photos = given("photos_in_heic/photos");
  EXPECT_THAT(locate_in_case("photos_in_heic", photos).err, HasSubstr("(IMG_0001.HEIC, IMG_0002.HEIC). Convert"));
  const Result renamed = locate_in_case("photos_in_heic", dir.write("a.jpg", contents(photos + "/IMG_0001.HEIC")));
  EXPECT_EQ(renamed.status, 2);
  EXPECT_THAT(renamed.err, HasSubstr("is a HEIC picture"));
}

TEST_F(Misread, AMarkerThatHangsTwiceIsNamedAndTheMapIsNotBlamed) {
  const Result result = locate_in_case("marker_hung_twice", given("marker_hung_twice/view.png"));
  EXPECT_EQ(json_lines(result.out).at(0)["status"], "ok");
  EXPECT_THAT(result.err, HasSubstr("marker 3 is seen twice"));
  EXPECT_THAT(result.err, ::testing::Not(HasSubstr("refine")));
}

}  // namespace
}  // namespace tellonav::testing
