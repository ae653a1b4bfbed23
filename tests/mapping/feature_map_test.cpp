// Making maps of natural features with the real programs, and flying in them.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include "config/feature_file.h"
#include "support/feature_trials.h"
#include "support/flights.h"
#include "support/json_lines.h"
#include "support/surveys.h"

namespace tellonav::testing {
namespace {

using ::testing::HasSubstr;

class FeatureMapping : public ::testing::Test {
 protected:
  /// Sideways along the front wall, at four frames a second.
  static Pose sidestep_at(double time_s) {
    return level_camera({0.6 + 0.3 * std::cos(1.5 * time_s), 0.4 * time_s - 0.8, 1.1 + 0.2 * std::sin(2 * time_s)},
                        16 - 8 * time_s);
  }
  /// Writes the poses as monocular SLAM would: from the first camera, and at another scale.
  void record(Studio& studio, const std::function<Pose(double)>& path, bool as_slam = false) const {
    dir.write("scan.y4m", render_as_y4m(studio, path, 16, 4));
    std::string poses = "# time x y z qx qy qz qw\n";
    for (int i = 0; i < 16; ++i) {
      const Pose pose = (as_slam ? path(0).inverse() : Pose::Identity()) * path(i / 4.0);
      const Eigen::Vector3d p = (as_slam ? 3.7 : 1.0) * pose.translation();
      const Eigen::Quaterniond q(pose.linear());
      poses += fmt::format("{} {} {} {} {} {} {} {}\n", i / 4.0, p.x(), p.y(), p.z(), q.x(), q.y(), q.z(), q.w());
    }
    dir.write("poses.txt", poses);
  }
  Result make_map(std::vector<std::string> flags, const std::string& input = "scan.y4m") const {
    flags.insert(flags.begin(), {"tellonav", "map", "features", "--calibration", source_path("config/sim_camera.yaml"),
                                 "--out", dir / "map.yaml", dir / input});
    return run(flags);
  }
  /// Of a view from elsewhere, with any marker taken down.
  double miss_m() const {
    Studio without_marker = markerless_studio(1);
    const auto elsewhere = [](double) { return level_camera({0.3, 0.2, 1.3}, -5); };
    const auto line =
        json_lines(run({"tellonav", "locate", "--calibration", source_path("config/sim_camera.yaml"), "--map",
                        dir / "map.yaml", dir.write("view.y4m", render_as_y4m(without_marker, elsewhere, 1, 1))})
                       .out)
            .at(0);
    return line["status"] == "ok" ? (vector_of(line["position"]) - elsewhere(0).translation()).norm() : 1e9;
  }

  TempDir dir;
};

TEST_F(FeatureMapping, AScannedRoomIsLocatedFromAnotherPathAndFlownIn) {
  const auto setup = scan_and_map(dir, 1);
  Studio studio = markerless_studio(1);
  const Trial trial = track_beside_scan(studio, setup.map, 0.3, 0.6, 300);
  EXPECT_GE(trial.located(), 285);
  EXPECT_LE(trial.quantile(0.5), 0.025);
  EXPECT_LE(trial.quantile(1.0), 0.3);

  const sim::Flight flight = sim::fly_lockstep(setup, {});
  EXPECT_TRUE(flight.completed());
  EXPECT_LT(flight.score.path_rms_m.value_or(1.0), 0.06);

  Studio other = markerless_studio(3);
  EXPECT_EQ(track_beside_scan(other, setup.map, 0.0, 1.0, 60).located(), 0);
}

TEST_F(FeatureMapping, ThePosesOfAVideoOrOfPhotographsAreFoundAndOneMarkerGivesTheFrame) {
  Studio studio = markerless_studio(1);
  studio.room.markers = {Marker(3, 0.3, Studio().map.find(3)->world_T_marker)};
  record(studio, sidestep_at);
  std::filesystem::create_directory(dir / "photographs");
  for (int i = 0; i < 16; i += 2) {
    const auto* pixels = reinterpret_cast<const char*>(studio.take(sidestep_at(i / 4.0)).image.pixels);
    dir.write(fmt::format("photographs/{}.pgm", i), "P5\n640 480\n255\n" + std::string(pixels, std::size_t{640} * 480));
  }
  const std::string anchor =
      dir.write("anchor.yaml", format_map({studio.map.dictionary(), studio.room.markers}, "", ""));
  for (const char* input : {"scan.y4m", "photographs"}) {
    const Result result = make_map({"--anchor", anchor}, input);
    ASSERT_EQ(result.status, 0) << result.err;
    EXPECT_THAT(result.err, ::testing::Not(HasSubstr("does not fit")));
    EXPECT_TRUE(map_in(dir).features()->metric);
    EXPECT_LT(miss_m(), 0.1) << input;
  }
}

TEST_F(FeatureMapping, AVideoNamesALensThatDoesNotFitAndRefusesATurnOnTheSpot) {
  Studio studio = markerless_studio(1);
  dir.write("scan.y4m", render_as_y4m(studio, survey_walk_at, 50, 5));
  Calibration wrong = studio.calibration;
  wrong.fx = wrong.fy *= 1.05;
  const Result result =
      run({"tellonav", "map", "features", "--calibration", dir.write("wrong.yaml", format_calibration({wrong}, "")),
           "--out", dir / "other.yaml", dir / "scan.y4m"});
  EXPECT_THAT(result.err, ::testing::ContainsRegex("does not fit.*show focal length 50[2-8]"));

  record(studio, [](double time_s) { return level_camera({0, 0, 1.1}, 25 * time_s); });
  const Result turned = make_map({});
  EXPECT_EQ(turned.status, 1);
  EXPECT_THAT(turned.err, HasSubstr("it turned on the spot"));
  EXPECT_FALSE(std::filesystem::exists(dir / "map.yaml"));
}

TEST_F(FeatureMapping, StatedPointsOrDistancesGiveAScaleAndWithoutOneItIsNotFlown) {
  Studio studio = markerless_studio(1);
  record(studio, sidestep_at, true);
  std::vector<std::string> points{"--poses", dir / "poses.txt"};
  for (const int frame : {0, 7, 15}) {
    points.insert(points.end(), {"--point", std::to_string(frame)});
    for (const double metres : Eigen::Vector3d(sidestep_at(frame / 4.0).translation()))
      points.push_back(std::to_string(metres));
  }
  ASSERT_EQ(make_map(points).status, 0);
  EXPECT_LT(miss_m(), 0.03);

  const double apart_m = (sidestep_at(0).translation() - sidestep_at(3.75).translation()).norm();
  ASSERT_EQ(
      make_map({"--poses", dir / "poses.txt", "--distance", "0", "15", std::to_string(apart_m), "--height", "1.1"})
          .status,
      0);
  const LandmarkMap by_distance = map_in(dir);
  Trial wall;
  const Eigen::Vector3f wall_normal = rotation_from_rpy({0, 0, -0.279}).col(0).cast<float>();
  for (const MapPoint& point : by_distance.features()->points) wall.errors.push_back(point.position.dot(wall_normal));
  EXPECT_NEAR(wall.quantile(0.5), 1.9, 0.05);

  EXPECT_THAT(make_map({"--poses", dir / "poses.txt", "--unscaled"}).out, HasSubstr("no metric scale"));
  EXPECT_LT(miss_m(), 100.0);
  std::string config = replaced(contents(source_path("config/sim.yaml")), "room.yaml", "map.yaml");
  config = replaced(replaced(config, "sim_camera.yaml", source_path("config/sim_camera.yaml")), "../routes",
                    source_path("routes"));
  const Result check = run({"tellonav", "check", "--config", dir.write("config.yaml", config)});
  EXPECT_EQ(check.status, 2);
  EXPECT_THAT(check.err, HasSubstr("scale"));
}

TEST_F(FeatureMapping, AScanWithNoParallaxOrNoTextureSaysWhereAndWritesNothing) {
  Studio studio = markerless_studio(1);
  record(studio, [](double time_s) { return level_camera({0, 0, 1.1}, 25 * time_s); });
  const Result turned = make_map({"--poses", dir / "poses.txt"});
  EXPECT_EQ(turned.status, 1);
  EXPECT_THAT(turned.err, ::testing::ContainsRegex("warning: frame 0 .*frame 15.*parallax"));
  for (auto& texture : studio.room.textures) std::fill(texture.begin(), texture.end(), 150);
  record(studio, sidestep_at);
  EXPECT_THAT(make_map({"--poses", dir / "poses.txt"}).err, ::testing::ContainsRegex("warning: frame 0 .*texture"));
  EXPECT_FALSE(std::filesystem::exists(dir / "map.yaml"));
}

TEST_F(FeatureMapping, AStellaMapIsImportedAndACutOneRefused) {
  Studio studio = markerless_studio(1);
  const Pose view = sidestep_at(2.0);
  const FeatureMap seen = ideal_feature_map(studio, {view});
  const Eigen::Quaterniond q(view.linear().transpose());
  const Eigen::Vector3d t = view.inverse().translation();
  nlohmann::json root{{"cameras", {{"c", {{"fx", 505.0}}}}}, {"orb_params", {{"o", {{"scale_factor", 1.2}}}}}};
  nlohmann::json keyframe{
      {"cam", "c"}, {"orb_params", "o"}, {"rot_cw", {q.x(), q.y(), q.z(), q.w()}}, {"trans_cw", {t.x(), t.y(), t.z()}}};
  for (std::size_t i = 0; i < seen.points.size(); ++i) {
    const Eigen::Vector3f& p = seen.points[i].position;
    const double scale = seen.points[i].size * 505.0 / (view.inverse() * p.cast<double>()).z();
    root["landmarks"][std::to_string(3 * i)] = {{"pos_w", {p.x(), p.y(), p.z()}}, {"ref_keyfrm", 0}};
    keyframe["lm_ids"].push_back(i % 9 == 0 ? -1 : static_cast<int>(3 * i));
    keyframe["descs"].push_back(seen.descriptors[i]);
    keyframe["undist_keypts"].push_back(
        {{"pt", {0, 0}}, {"ang", 0}, {"oct", std::lround(std::log(scale) / std::log(1.2))}});
  }
  root["keyframes"]["0"] = keyframe;
  std::string bytes;
  nlohmann::json::to_msgpack(root, bytes);
  must_run({"tellonav", "map", "import", dir.write("map.msg", bytes), "--out", dir / "map.yaml"});
  EXPECT_LT(miss_m(), 0.05);
  const Result cut =
      run({"tellonav", "map", "import", dir.write("map.msg", bytes.substr(0, 5000)), "--out", dir / "map.yaml"});
  EXPECT_EQ(cut.status, 2);
  EXPECT_THAT(cut.err, HasSubstr("truncated"));
  EXPECT_LT(miss_m(), 0.05) << "the old map stays";
}

TEST_F(FeatureMapping, TheLabsColmapModelIsImportedWithItsImages) {
  TELLONAV_NEEDS_DATA();
  const std::filesystem::path lab = data_path("pi_on_tello_room");
  must_run({"tellonav", "map", "import", lab / "colmap", "--out", dir / "map.yaml"});
  const Result located = run(
      {"tellonav", "locate", "--calibration", lab / "colmap/cameras.txt", "--map", dir / "map.yaml", lab / "images"});
  EXPECT_THAT(located.err, ::testing::ContainsRegex("8[3-6] ok"));
}

}  // namespace
}  // namespace tellonav::testing
