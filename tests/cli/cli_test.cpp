#include <fmt/core.h>
#include <gmock/gmock.h>

#include <nlohmann/json.hpp>
#include <sstream>

#include "camera/y4m.h"
#include "config/correspondence_file.h"
#include "support/json_lines.h"
#include "support/pnp_problems.h"
#include "support/process.h"
#include "support/scenes.h"

namespace tellonav::testing {
namespace {

using ::testing::HasSubstr;

const std::string kSimConfig = source_path("config/sim.yaml");

TEST(Usage, MistakesExitWith2AndHelpWith0) {
  for (const std::vector<std::string>& arguments :
       std::vector<std::vector<std::string>>{{"tellonav"},
                                             {"tellonav", "fly"},
                                             {"tellonav", "pnp"},
                                             {"tellonav", "pnp", "/nowhere.csv"},
                                             {"tellonav", "sim", "--fault", "fog@1"},
                                             {"tellonav", "sim", "--seed", "-1"},
                                             {"tellonavd", "--confg", "x"},
                                             {"tellonavd", "--config", "/nowhere.yaml"}}) {
    const Result result = run(arguments);
    EXPECT_EQ(result.status, 2) << arguments.back();
    EXPECT_TRUE(result.out.empty() && !result.err.empty()) << arguments.back();
  }
  EXPECT_EQ(run({"tellonav", "--help"}).status, 0);
  EXPECT_EQ(run({"tellonavd", "--help"}).status, 0);
}

TEST(PnpCommand, TakesPixelsWithACalibrationAndSaysWhenASmallMarkerHasTwoTilts) {
  const TempDir dir;
  const Lens lens(Studio().calibration);
  std::string csv = "problem,X,Y,Z,x,y\n";
  for (const double side_m : {0.1, 1.5}) {
    for (const Eigen::Vector3d& corner : Marker(0, side_m, Pose::Identity()).corners) {
      const Eigen::Vector2d pixel = *lens.project(rotation_from_rpy({0.5, 0, 0}) * corner + Eigen::Vector3d(0, 0, 3));
      csv += fmt::format("{},{},{},0,{},{}\n", side_m, corner.x(), corner.y(), pixel.x(), pixel.y());
    }
  }
  const auto lines = json_lines(
      must_run({"tellonav", "pnp", "--calibration", source_path("config/sim_camera.yaml"), dir.write("p.csv", csv)})
          .out);
  EXPECT_NEAR(lines.at(0).at("other_poses").at(0).at("t").at(2), 3.0, 0.05);
  EXPECT_NEAR(lines.at(1).at("t").at(2), 3.0, 1e-6);
  EXPECT_FALSE(lines.at(1).contains("warnings"));
}

TEST(PnpCommand, TheHardCasesGiveTheirAnswersByBothMethods) {
  TELLONAV_NEEDS_DATA();
  const std::string path = data_path("pnp/hard_cases.csv");
  for (const char* method : {"npnp", "barrier"}) {
    SCOPED_TRACE(method);
    const Result result = run({"tellonav", "pnp", "--method", method, path});
    EXPECT_EQ(result.status, 1);
    std::map<std::string, nlohmann::json> lines;
    for (const auto& line : json_lines(result.out)) lines[line["problem"]] = line;
    const auto rotation = [&](const char* name) -> Eigen::Matrix3d {
      return Eigen::Matrix3d(lines[name]["R"].get<std::vector<double>>().data()).transpose();
    };
    const auto expect_pose = [&](const char* name, const Eigen::Matrix3d& r, const Eigen::Vector3d& t) {
      EXPECT_EQ(lines[name]["status"], "certified") << name;
      EXPECT_LT((rotation(name) - r).norm(), 1e-6) << name;
      EXPECT_LT((vector_of(lines[name]["t"]) - t).norm(), 1e-6 * t.norm()) << name;
    };
    expect_pose("head_on", Eigen::Vector3d(1, -1, -1).asDiagonal(), {0, 0, 1.5});
    expect_pose("head_on_far", Eigen::Vector3d(1, -1, -1).asDiagonal(), {0, 0, 35});
    expect_pose("very_close", Eigen::Matrix3d::Identity(), {0, 0, 0.8});
    expect_pose("four_in_millimetres", rotation_from_vector({0.07, 0.07, 0}), {-35, -50, 770});
    EXPECT_LT((rotation("far_origin").transpose() * vector_of(lines["far_origin"]["t"]) +
               Eigen::Vector3d(500000, 4000000, 94))
                  .norm(),
              1e-6);
    EXPECT_THAT(lines["collinear"].value("reason", ""), HasSubstr("collinear"));
    EXPECT_THAT(lines["one_point_repeated"].value("reason", ""), HasSubstr("same point"));
    EXPECT_FALSE(lines["collinear"].contains("R"));

    std::mt19937 random(1);
    const PnpProblem mirrored{
        parse_correspondences(read_text_file(path)).back().correspondences, Eigen::Matrix3d::Identity(), {}};
    EXPECT_GT(lines["mirrored_axes"]["cost"], 0.1);
    EXPECT_NEAR(lines["mirrored_axes"]["cost"], many_start_cost(mirrored, 200, random), 1e-6);
  }
}

TEST(PnpCommand, EveryFilmTrackIsCertified) {
  TELLONAV_NEEDS_DATA();
  for (const char* method : {"npnp", "barrier"}) {
    int certified = 0;
    for (const char* track : {"pnp/film_track_1.csv", "pnp/film_track_2.csv"}) {
      for (const auto& line : json_lines(run({"tellonav", "pnp", "--method", method, data_path(track)}).out)) {
        certified += static_cast<int>(line["status"] == "certified" && line["lower_bound"] <= line["cost"]);
      }
    }
    EXPECT_EQ(certified, 773) << method;
  }
}

TEST(LocateCommand, TracksAVideoAndWritesItsTrajectory) {
  const TempDir dir;
  Studio studio;
  std::string video = y4m_header(640, 480, 30.0);
  for (int i = 0; i < 5; ++i) video += y4m_frame(studio.take(walk_at(i / 30.0)).image);
  video += "FRAME\n" + std::string(std::size_t{640} * 480, 'x');
  std::vector<std::string> command{"tellonav",
                                   "locate",
                                   "--calibration",
                                   source_path("config/sim_camera.yaml"),
                                   "--map",
                                   source_path("config/room.yaml"),
                                   "--tum",
                                   dir / "poses.txt",
                                   dir.write("walk.y4m", video)};
  const Result result = run(command);
  const auto lines = json_lines(result.out);
  ASSERT_EQ(lines.size(), 6U) << result.err;
  EXPECT_EQ(result.status, 0);
  EXPECT_EQ(lines[4]["frame"], 4);
  EXPECT_LT((vector_of(lines[4]["position"]) - walk_at(4 / 30.0).translation()).norm(), 0.02);
  const Eigen::Quaterniond q(lines[4]["quaternion_xyzw"].get<std::vector<double>>().data());
  EXPECT_LT(angle_between(q.matrix(), walk_at(4 / 30.0).linear()), 0.01);
  EXPECT_EQ(lines[5]["status"], "lost");
  EXPECT_TRUE(lines[5].contains("reason") && !lines[5].contains("position"));
  EXPECT_THAT(contents(dir / "poses.txt"), HasSubstr("\n0.133333 "));

  const std::string trajectory = contents(dir / "poses.txt");
  dir.write("walk.y4m", video.substr(0, 400000));
  EXPECT_EQ(run(command).status, 2);
  EXPECT_EQ(contents(dir / "poses.txt"), trajectory);
}

TEST(CheckCommand, TheExamplesPassWithoutAWarning) {
  const TempDir dir;
  for (const char* folder : {"config", "routes"}) std::filesystem::copy(source_path(folder), dir / folder);
  const std::string pi = contents(dir / "config/pi.yaml");
  const std::size_t tello = pi.find("\ntello:");
  dir.write("config/pi.yaml", pi.substr(0, tello) + "\ntello: {host: 127.0.0.1}" + pi.substr(pi.find('\n', tello + 1)));
  for (const char* config : {"config/sim.yaml", "config/pi.yaml"}) {
    for (const auto& route : std::filesystem::directory_iterator(dir / "routes")) {
      const Result result = run({"tellonav", "check", "--config", dir / config, "--route", route.path()});
      EXPECT_EQ(result.status, 0) << result.err;
      EXPECT_THAT(result.err, ::testing::Not(HasSubstr("warning")));
    }
  }
}

TEST(CheckCommand, WarnsOfABlindStretchAndOfTheBattery) {
  const TempDir dir;
  const std::string route = dir.write(
      "r.yaml",
      "repeat: 40\nwaypoints:\n- {position: [0, 0, 1], yaw_deg: 0}\n- {position: [-1, 0, 1], yaw_deg: 180}\n");
  const Result result = run({"tellonav", "check", "--config", kSimConfig, "--route", route});
  EXPECT_EQ(result.status, 0);
  EXPECT_THAT(result.err, ::testing::AllOf(HasSubstr("on the way to waypoint 2"), HasSubstr("battery")));
}

TEST(SimCommand, WritesTheSameFlightTwiceAndItsLogReplays) {
  const TempDir dir;
  for (const char* out : {"a", "b"}) {
    const Result result = run({"tellonav", "sim", "--true-poses", "--seed", "7", "--out", dir / out});
    EXPECT_EQ(result.status, 0) << result.err;
    EXPECT_THAT(result.out, HasSubstr("5 of 5 reached"));
  }
  EXPECT_EQ(contents(dir / "a/truth.csv"), contents(dir / "b/truth.csv"));
  EXPECT_THAT(contents(dir / "a/flight.svg"), HasSubstr("<polyline"));
  const Result replayed =
      run({"tellonav", "replay", dir / "a/flight.ulg", "--csv", dir / "ticks.csv", "--tum", dir / "poses.txt"});
  EXPECT_EQ(replayed.status, 0);
  EXPECT_THAT(replayed.out, HasSubstr("reproduced exactly"));
  EXPECT_THAT(contents(dir / "ticks.csv"), HasSubstr(",flying,airborne,3,"));
  EXPECT_GT(contents(dir / "poses.txt").size(), 50000U);
  EXPECT_EQ(run({"tellonav", "replay", dir / "ticks.csv"}).status, 2);
}

TEST(RecordCommand, SavesFramesThatLocateReads) {
  const TempDir dir;
  ASSERT_EQ(run({"tellonav", "sim", "--picture", dir / "frames.y4m", "--at", "0.2", "0.1", "1.2", "0"}).status, 0);
  const std::string config =
      dir.write("c.yaml", "camera: {source: y4m, path: frames.y4m, calibration: none}\nmap: none\nroute: none\n");
  ASSERT_EQ(run({"tellonav", "record", "--config", config, "--out", dir / "saved.y4m"}).status, 0);
  const auto lines = json_lines(run({"tellonav", "locate", "--calibration", source_path("config/sim_camera.yaml"),
                                     "--map", source_path("config/room.yaml"), dir / "saved.y4m"})
                                    .out);
  ASSERT_EQ(lines.size(), 1U);
  EXPECT_LT((vector_of(lines[0]["position"]) - Eigen::Vector3d(0.2, 0.1, 1.2)).norm(), 0.01);
  EXPECT_EQ(run({"tellonav", "record", "--config", config, "--out", dir / "saved.y4m"}).status, 2);
}

TEST(BenchCommand, PrintsEachStage) {
  const TempDir dir;
  const Result result = run({"tellonav", "bench", "--frames", "2", "--config", dir / "absent.yaml"});
  EXPECT_EQ(result.status, 0) << result.err;
  EXPECT_THAT(result.out,
              ::testing::AllOf(HasSubstr("tracked frame"), HasSubstr("control tick"), HasSubstr("frames a second")));
}

TEST(SimCommand, AFlightThatIsCutShortExitsWith1) {
  const Result result = run({"tellonav", "sim", "--true-poses", "--json", "--fault", "battery-low@10"});
  EXPECT_EQ(result.status, 1);
  EXPECT_EQ(json_lines(result.out).at(0)["reason"], "battery_low");
}

TEST(SimCommand, ARoomThatIsStillToBeTaughtNeedsNoMap) {
  const TempDir dir;
  const std::string config = dir.write(
      "c.yaml",
      fmt::format(
          "camera: {{calibration: '{}'}}\nroute: '{}'\nsimulated_room: {{min: [-2.3, -2, 0], max: [2.8, 2, 2.5]}}\n",
          source_path("config/sim_camera.yaml").string(), source_path("routes/square.yaml").string()));
  EXPECT_EQ(run({"tellonav", "sim", "--config", config, "--scan", dir / "scan", "--scan-frames", "2"}).status, 0);
  EXPECT_THAT(run({"tellonav", "sim", "--config", config}).err, ::testing::HasSubstr("map"));
}

}  // namespace
}  // namespace tellonav::testing
