#include <gmock/gmock.h>

#include <regex>

#include "config/map_file.h"
#include "config/route_file.h"
#include "geometry/angles.h"
#include "localize/vision.h"
#include "mapping/teach/floor.h"
#include "sim/camera.h"
#include "support/flights.h"
#include "support/process.h"
#include "support/scenes.h"
#include "support/taught_rooms.h"

namespace tellonav::testing {
namespace {

using ::testing::HasSubstr;
using Surface = SimulatedRoom::Thing::Surface;

/// A walk of half a minute, with one waypoint.
Setup short_walk_in(Setup room) {
  room.route.waypoints.resize(1);
  return room;
}

/// How far the place that a warning with these words names is from one in the true room.
double miss_of(const TaughtRoom& room, const std::string& words, const sim::TaughtWalk& walk,
               const Eigen::Vector3d& place) {
  for (const std::string& warning : room.warnings) {
    std::smatch found;
    if (warning.find(words) == std::string::npos ||
        !std::regex_search(warning, found, std::regex(R"(\((.+?), (.+?), (.+?)\))")))
      continue;
    return (walk.truth_T_map * Eigen::Vector3d(std::stod(found[1]), std::stod(found[2]), std::stod(found[3])) - place)
        .norm();
  }
  return 1e9;
}

TEST(MarkerlessRoom, WithFurnitureAndEveryFlawItIsTaughtFlownAndRefined) {
  const auto truth = markerless_room(2, furniture_of(2));
  const sim::Scenario scenario{.seed = 2, .flaws = sim::Flaws().add("all")};
  const sim::TaughtWalk walk = sim::walk_for_teaching(truth, scenario);
  EXPECT_TRUE(walk.ended_by_itself);
  const Learnt learnt = learn_from(walk, truth, scenario);
  EXPECT_LT(learnt.focal_error, 0.005);
  EXPECT_LT(learnt.mount_error_deg, 1.0);
  EXPECT_LT(learnt.latency_error_s, 0.015);
  EXPECT_LT(std::abs(scale_error(learnt, truth, scenario)), 0.015);
  const sim::Flight flight = fly_learnt(learnt, truth, scenario, walk.truth_T_map);
  EXPECT_TRUE(flight.completed());
  EXPECT_LT(flight.score.path_rms_m.value_or(1.0), 0.05);
  EXPECT_LT(flight.score.hover_rms_m.value_or(1.0), 0.05);

  // The same map, with another unit's lens and the mount and latency as they first were.
  auto told = truth;
  told.map = learnt.setup.map;
  told.route = learnt.setup.route;
  told.route.laps = 3;  // The sticks of one lap give the mount's yaw only to 2 degrees.
  MemoryLogSink sink;
  sim::fly_lockstep(told, scenario, {.truth = &truth, .truth_T_map = walk.truth_T_map, .log = &sink});
  const Learnt refined = learn_from_log(sink.logs().at(0), told, scenario);
  EXPECT_LT(refined.focal_error, 0.008);
  EXPECT_LT(refined.mount_error_deg, 2.9) << "half of what it was: this flight never turns\n" << refined.room.report;
  EXPECT_LT(refined.latency_error_s, 0.02);
  EXPECT_GE(refined.setup.map.features()->points.size(), told.map.features()->points.size() * 99 / 100);
}

TEST(MarkerlessRoom, ABlankWallAScreenAndAMirrorAreEachNamedWithTheirPlace) {
  const auto box = [](const Eigen::Vector3d& least, const Eigen::Vector3d& most, Surface surface) {
    return SimulatedRoom::Thing{{least, most}, surface};
  };
  const auto truth = short_walk_in(markerless_room(
      1, {box({-2.3, 1.98, 0}, {2.8, 2, 2.5}, Surface::blank), box({-2.3, 0, 0}, {2.8, 2, 0.01}, Surface::blank),
          box({-2.3, 0, 2.49}, {2.8, 2, 2.5}, Surface::blank), box({-0.3, -2, 0.8}, {0.8, -1.95, 1.5}, Surface::screen),
          box({2.77, -0.9, 0.4}, {2.8, 0.1, 1.9}, Surface::mirror)}));
  const sim::TaughtWalk walk = sim::walk_for_teaching(truth, {});
  const TaughtRoom room = learn_from(walk, truth, {}).room;
  const std::string all = ::testing::PrintToString(room.warnings);
  EXPECT_LT(miss_of(room, "a blank wall", walk, {-0.5, -0.7, 1.2}), 0.5) << all;
  EXPECT_LT(miss_of(room, "a screen", walk, {0.25, -1.95, 1.15}), 0.5) << all;
  EXPECT_LT(miss_of(room, "a mirror", walk, {2.77, -0.4, 1.15}), 0.5) << all;
  EXPECT_NEAR(parse_route(room.files.at(2)).waypoints.at(0).position.z(), 1.1, 0.03);
}

TEST(MarkerlessRoom, WithNoTelloTwoMarkersGiveTheScaleAndWithoutThemNothingIsLearnt) {
  auto truth = short_walk_in(markerless_room(3));
  const LandmarkMap example = example_setup().map;
  truth.map = {example.dictionary(), {*example.find(2), *example.find(3)}};
  const sim::Scenario scenario{.tour_s = 14.0};
  const sim::TaughtWalk walk = sim::walk_for_teaching(truth, scenario);
  const Config config = parse_config(walk.configuration, FileNeed::optional);
  Recording deaf = read_recording(walk.log);
  deaf.states.clear();
  const TaughtRoom room = teach(deaf, config);
  EXPECT_THAT(room.report, HasSubstr("from 2 markers"));
  EXPECT_NEAR(parse_route(room.files.at(2)).waypoints.at(0).position.z(), 1.1, 0.03);

  deaf.marker_size_m = 0.0;
  std::erase_if(deaf.views, [](const Recording::View& view) { return view.time_s > 11.0; });
  EXPECT_THAT([&] { teach(deaf, config); },
              ::testing::ThrowsMessage<std::runtime_error>(HasSubstr("the Tello was not heard")));
}

TEST(MarkerlessRoom, APisWalkIsFinishedByOneCommandWhichSaysHowToSendItBack) {
  const TempDir dir;
  std::string log = sim::walk_for_teaching(short_walk_in(markerless_room(4)), {.tour_s = 12.0}).log;
  WalkLog more("", 0.0, std::nullopt);
  more.take();
  more.note("recorded_on", "me@drone; x.local");
  const Result result =
      run({"tellonav", "teach", "--walk", dir.write("walk.ulg", log + more.take()), "--out", dir / "room"});
  ASSERT_EQ(result.status, 0) << result.err;
  EXPECT_THAT(result.out, HasSubstr("route.yaml,map.features,map.bt} 'me@drone; x.local':taught/"));
  EXPECT_TRUE(load_setup(dir / "room/tellonav.yaml").map.features()->metric);
}

TEST(MarkerlessRoom, ALaterWalkAddsAWallInTheSameFrameAndTheRouteStays) {
  const auto decorated = short_walk_in(markerless_room(4));
  const Eigen::AlignedBox3d wall(Eigen::Vector3d(-2.3, 1.98, 0), Eigen::Vector3d(2.8, 2, 2.5));
  const auto plain = short_walk_in(markerless_room(4, {{wall, Surface::blank}}));
  const TempDir dir;
  const sim::TaughtWalk first = sim::walk_for_teaching(plain, {.tour_s = 16.0});
  must_run({"tellonav", "teach", "--walk", dir.write("first.ulg", first.log), "--out", dir / "first"});
  const std::string second = sim::walk_for_teaching(decorated, {.seed = 5, .tour_s = 14.0}).log;
  must_run({"tellonav", "teach", "--extend", "--config", dir / "first/tellonav.yaml", "--walk",
            dir.write("second.ulg", second), "--out", dir / "both"});
  EXPECT_EQ(contents(dir / "both/route.yaml"), contents(dir / "first/route.yaml"));

  const auto miss_m = [&](const char* folder, double yaw_deg) {
    const auto setup = load_setup(dir / (std::string(folder) + "/tellonav.yaml"));
    const Pose pose = level_camera({0.0, 0.2, 1.2}, yaw_deg);
    Vision vision(setup.map, setup.calibration);
    const Fix fix =
        vision.locate({sim::Camera(decorated, {}).render({0.0, {pose}, false, false, false, false, false}).view()});
    return fix.status == FixStatus::ok
               ? ((first.truth_T_map * fix.world_T_camera).translation() - pose.translation()).norm()
               : 1e9;
  };
  EXPECT_GT(miss_m("first", 90.0), 1.0);
  EXPECT_LT(miss_m("both", 90.0), 0.06);
  EXPECT_LT(miss_m("both", 0.0), 0.06);
}

TEST(RangeScale, TellsTheFloorFromATableThatIsUnderItForLonger) {
  constexpr double kUnitM = 2.5;
  std::vector<Step> steps;
  std::vector<records::StateIn> states;
  for (int i = 0; i < 400; ++i) {
    const double height_m = std::clamp(0.04 * (i - 30), 0.0, 1.2 + 0.15 * std::sin(0.1 * i));
    const double under_m = i > 150 ? 0.72 : (i % 50 > 44 ? height_m - 0.1 : 0.0);  // The table, and a hand.
    steps.push_back({0.1 * i, make_pose(Eigen::Matrix3d::Identity(), {0.01 * i, 0.0, (height_m + 7.0) / kUnitM})});
    states.push_back({0.1 * i + 0.001, {.clearance_m = std::floor(100 * (height_m - under_m)) / 100}});
  }
  const auto scale = scale_by_range(steps, Eigen::Vector3d::Zero(), states);
  ASSERT_TRUE(scale);
  EXPECT_NEAR(scale->metres, kUnitM, 0.01);
  EXPECT_LT(scale->floor_share, 0.35);

  for (Step& step : steps) step.world_T_body.translation().z() = 1.0;
  EXPECT_FALSE(scale_by_range(steps, Eigen::Vector3d::Zero(), states)) << "one height gives no scale";
}

}  // namespace
}  // namespace tellonav::testing
