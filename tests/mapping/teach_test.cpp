#include <fcntl.h>
#include <gmock/gmock.h>

#include "config/map_file.h"
#include "config/route_file.h"
#include "geometry/angles.h"
#include "mapping/teach/walk_file.h"
#include "mapping/teach/walk_recorder.h"
#include "mapping/teach/walked_route.h"
#include "support/flights.h"
#include "support/rig.h"
#include "support/taught_rooms.h"
#include "world/plan_view.h"

namespace tellonav::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;

/// One walk with every flaw serves several tests, which each spoil it in their own way.
class Walked : public ::testing::Test {
 protected:
  static const sim::Scenario& scenario() {
    static const sim::Scenario kScenario{.seed = 3, .flaws = sim::Flaws().add("all")};
    return kScenario;
  }
  static const sim::TaughtWalk& walk() {
    static const sim::TaughtWalk kWalk = sim::walk_for_teaching(example_setup(), scenario());
    return kWalk;
  }
  static TaughtRoom room_taught_by(const Recording& spoilt) {
    return teach(spoilt, parse_config(walk().configuration, FileNeed::optional));
  }
  static std::string refusal_of(const Recording& spoilt) {
    try {
      room_taught_by(spoilt);
    } catch (const std::runtime_error& error) {
      return error.what();
    }
    return "none";
  }
  static Recording without(double from_s, double to_s) {
    Recording spoilt = read_recording(walk().log);
    std::erase_if(spoilt.views, [&](const Recording::View& v) { return v.time_s >= from_s && v.time_s < to_s; });
    return spoilt;
  }
  static double first_height_m(const TaughtRoom& room) {
    return parse_route(room.files.at(2)).waypoints.at(0).position.z();
  }
};

TEST_F(Walked, FromNothingItLearnsAllAndFliesWhereItWasHeld) {
  const auto truth = example_setup();
  EXPECT_TRUE(walk().ended_by_itself);
  const Learnt learnt = learn_from(walk(), truth, scenario());
  EXPECT_LT(learnt.focal_error, 0.004);
  EXPECT_LT(learnt.mount_error_deg, 1.0);
  EXPECT_LT(learnt.latency_error_s, 0.015);
  EXPECT_NEAR(learnt.setup.config.camera.readout_s.value_or(0.0), 0.02, 0.003);
  EXPECT_EQ(learnt.setup.route.waypoints.size(), 5U) << "two pauses and three corners";
  EXPECT_THAT(learnt.room.changes, Contains(::testing::Pair("camera.stabilised", "false")));
  EXPECT_THAT(learnt.room.warnings, ::testing::IsEmpty());
  const sim::Flight flight = fly_learnt(learnt, truth, scenario(), walk().truth_T_map);
  EXPECT_TRUE(flight.completed());
  EXPECT_LT(flight.score.path_rms_m.value_or(1.0), 0.04);
  EXPECT_LT(flight.score.hover_rms_m.value_or(1.0), 0.04);
}

TEST_F(Walked, WithNoTelloItStillTeachesAndSaysWhatItCouldNotLearn) {
  Recording deaf = read_recording(walk().log);
  deaf.states.clear();
  const TaughtRoom room = room_taught_by(deaf);
  EXPECT_THAT(room.warnings, Contains(HasSubstr("the mount and the latency could not be learnt")));
  EXPECT_THAT(room.changes, ::testing::Not(Contains(::testing::Key("camera.mount.rpy_deg"))));
  EXPECT_NEAR(first_height_m(room), 1.1, 0.02);

  WalkMonitor watch(0.2, FlightSettings().body_T_camera);
  for (const Recording::View& view : deaf.views) {
    EXPECT_FALSE(watch.has_ended() && view.time_s < deaf.views.back().time_s - 1.0) << view.time_s;
    watch.on_view(deaf.size, view);
  }
  for (int i = 1; i < 20; ++i)
    watch.on_view(deaf.size, {deaf.views.back().time_s + 0.05 * i, deaf.views.back().detections});
  EXPECT_TRUE(watch.has_ended());
}

TEST_F(Walked, AHandUnderTheRangeFinderDoesNotEndTheWalkAtALongPause) {
  const Recording whole = read_recording(walk().log);
  WalkMonitor watch(0.2, FlightSettings().body_T_camera);
  const Recording::View* held = nullptr;
  for (int i = 0; i < 400; ++i) {
    const double time_s = 0.1 * i;
    for (const Recording::View& view : whole.views) held = view.time_s <= std::clamp(time_s, 0.5, 32.0) ? &view : held;
    watch.on_state(time_s, {.clearance_m = 0.1});
    watch.on_view(whole.size, {time_s, held->detections});
  }
  EXPECT_FALSE(watch.has_ended());
  EXPECT_THAT(watch.advice(), HasSubstr("That is a waypoint"));
}

TEST_F(Walked, WhereNothingIsSeenFromTheFloorTheRangeFinderGivesIt) {
  Recording spoilt = without(0.0, 4.5);
  std::erase_if(spoilt.views, [](const Recording::View& view) { return view.time_s > 50.5; });
  const TaughtRoom room = room_taught_by(spoilt);
  EXPECT_NEAR(first_height_m(room), 1.1, 0.03);
  EXPECT_TRUE(parse_route(room.files.at(2)).blind_take_off);
  spoilt.states.clear();
  EXPECT_THAT(refusal_of(spoilt), HasSubstr("the floor is unknown"));
}

TEST_F(Walked, ABlindStretchEndsTheRouteThereAndCostsNothingElse) {
  const TaughtRoom room = room_taught_by(without(37.0, 42.0));
  EXPECT_THAT(room.warnings, Contains(HasSubstr("the route ends at pause 1: between pauses 1 and 2 it had no pose")));
  EXPECT_EQ(parse_route(room.files.at(2)).waypoints.size(), 1U);
}

TEST_F(Walked, AWalkThatIsCutShortBeforeItsFirstPauseKeepsItsMap) {
  Recording spoilt = without(29.0, 1e3);
  spoilt.cut_short = "the Tello fell silent.";
  const TaughtRoom room = room_taught_by(spoilt);
  EXPECT_THAT(room.warnings, Contains(HasSubstr("the route is one point")));
  EXPECT_NEAR(first_height_m(room), 0.85, 0.06);
}

TEST_F(Walked, ALaterWalkAddsMarkersAndLeavesTheOldOnesWhereTheyWere) {
  auto setup = learn_from(walk(), example_setup(), scenario()).setup;
  const LandmarkMap whole = setup.map;
  setup.map = {whole.dictionary(), {whole.markers().begin(), whole.markers().end() - 3}};
  setup.config.route.path = source_path("routes/hover.yaml");
  const TaughtRoom room = extend_room(read_recording(walk().log), setup);
  const TempDir dir;
  const auto larger = load_setup(write_taught_room(room, walk().configuration, dir / ""));
  const LandmarkMap& extended = larger.map;
  EXPECT_GE(flyable_space_of(*larger.world.obstacles, 0.3).volume_m3,
            flyable_space_of(*setup.world.obstacles, 0.3).volume_m3);
  for (const Marker& marker : whole.markers()) {
    ASSERT_NE(extended.find(marker.id), nullptr);
    EXPECT_LT((extended.find(marker.id)->centre() - marker.centre()).norm(),
              setup.map.find(marker.id) != nullptr ? 1e-3 : 0.02);
  }
  EXPECT_EQ(room.files.at(2).text, contents(source_path("routes/hover.yaml")));
}

TEST_F(Walked, AWalkThatCannotBeTrustedSaysWhatToDoDifferently) {
  EXPECT_THAT(refusal_of(without(5.0, 1e3)), HasSubstr("too short"));
  EXPECT_THAT(refusal_of(without(29.0, 1e3)), HasSubstr("Hold the drone still"));
  Recording standing = without(2.5, 1e3);
  for (std::size_t i = 0; standing.views.back().time_s < 20.0; ++i)
    standing.views.push_back({standing.views.back().time_s + 0.06, standing.views[i].detections});
  EXPECT_THAT(refusal_of(standing), ::testing::AnyOf(HasSubstr("parallax"), HasSubstr("too few frames")));
  Recording too_fast = read_recording(walk().log);
  for (Recording::View& view : too_fast.views) view.time_s /= 6.0;
  EXPECT_THAT(refusal_of(too_fast), HasSubstr("too fast"));
}

TEST(WalkedRoute, GoesRoundTheSofaInAFewPoints) {
  const auto on_arc = [](double share) {
    return Eigen::Vector3d(-std::cos(share * std::numbers::pi), std::sin(share * std::numbers::pi), 1.0);
  };
  std::vector<Step> steps;
  for (int i = 0; i < 130; ++i) {
    const double share = std::clamp((0.1 * i - 2.5) / 8.0, 0.0, 1.0);
    steps.push_back({0.1 * i, make_pose(rotation_from_rpy({0.0, 0.0, radians(300.0) * share}), on_arc(share))});
  }
  const Route route = parse_route({"route.yaml", format_route(route_through(steps, find_pauses(steps)))});
  EXPECT_THAT(route.waypoints.size(), ::testing::AllOf(::testing::Ge(5U), ::testing::Le(10U)));
  EXPECT_EQ(std::count_if(route.waypoints.begin(), route.waypoints.end(), [](auto& w) { return w.hold_s > 0.0; }), 2);
  for (std::size_t i = 1; i < route.waypoints.size(); ++i) {
    const Waypoint& from = route.waypoints[i - 1];
    EXPECT_GT((from.position + route.waypoints[i].position).head<2>().norm() / 2.0, 0.93);
    EXPECT_GT(wrap_angle(*route.waypoints[i].yaw_rad - *from.yaw_rad), 0.0) << "it turns the way that the hand did";
  }
  EXPECT_NEAR(route.fence.max().y(), 1.5, 0.06);
}

TEST(WalkedRoute, ASlowWalkIsNoPauseAndAWobblingHandIs) {
  std::vector<Step> creep;
  std::vector<Step> wobble;
  for (int i = 0; i < 100; ++i) {
    const double time_s = 0.1 * i;
    creep.push_back({time_s, make_pose(Eigen::Matrix3d::Identity(), {0.035 * time_s, 0.0, 1.0})});
    const double x = 0.3 * (time_s - std::clamp(time_s, 4.0, 6.1)) + 0.015 * std::sin(2.5 * time_s);
    wobble.push_back(
        {time_s, make_pose(rotation_from_rpy({0.0, 0.0, radians(2.0) * std::cos(2.0 * time_s)}), {x, 0.0, 1.0})});
  }
  EXPECT_EQ(find_pauses(creep).size(), 0U);
  EXPECT_EQ(find_pauses(wobble).size(), 1U);
}

TEST(WalkedRoute, UnsurePosesMakeNoDetourAndBreakNoPause) {
  std::vector<Step> steps;
  for (int i = 0; i < 110; ++i) {
    const bool is_unsure = (i > 8 && i < 14) || (i > 48 && i < 58);
    const Eigen::Vector3d position(2.0 * std::clamp((0.1 * i - 2.5) / 6.0, 0.0, 1.0), is_unsure ? 0.25 : 0.0, 1.0);
    steps.push_back({0.1 * i, make_pose(Eigen::Matrix3d::Identity(), position), is_unsure ? 0.15 : 0.005});
  }
  const Route route = route_through(steps, find_pauses(steps));
  ASSERT_EQ(route.waypoints.size(), 2U);
  EXPECT_LT((route.waypoints[0].position - Eigen::Vector3d::UnitZ()).norm(), 0.01);
}

TEST(Teach, TheRealCommandOutlivesItsTerminalNeverStartsTheMotorsAndItsResultFlies) {
  Rig rig;
  const std::string blank = rig.dir.write(
      "blank.yaml",
      rewrite_config(read_text_file(rig.config), {{"camera.calibration", ""}, {"map", ""}, {"route", ""}}));
  rig.start_simulator({"--carry", "--tour", "14", "--flaw", "mount", "--flaw", "lens"});
  ASSERT_TRUE(rig.simulator_starts());
  const std::vector<std::string> command{"tellonav",      "teach", "--config", blank,
                                         "--marker-size", "0.2",   "--out",    rig.dir / "my room"};
  Process teach(command);
  ASSERT_TRUE(rig.telemetry.hears("tip it sideways"));
  teach.signal(SIGHUP);
  ASSERT_EQ(teach.wait(), 0) << teach.err();
  EXPECT_THAT(teach.out(), ::testing::AllOf(HasSubstr("The files are valid"), HasSubstr("my room/tellonav.yaml'")));
  EXPECT_EQ(teach.out(), contents(rig.dir / "my room/result.txt"));
  EXPECT_THAT(rig.simulator->err(), ::testing::Not(HasSubstr("motors")));
  EXPECT_EQ(run(command).status, 2) << "a second walk would replace the first one's files";

  rig.config = rig.dir / "my room/tellonav.yaml";
  rig.start_daemon();
  ASSERT_TRUE(rig.reaches("ready")) << rig.daemon->err();
  ASSERT_TRUE(eventually([&] { return rig.command({"start"}).status == 0; }));
  ASSERT_TRUE(rig.reaches("landed"));
  EXPECT_EQ(rig.stop_simulator()["waypoints_reached"], 3) << rig.daemon->err();
}

TEST(Teach, WhenTheTelloSwitchesOffItSaysSoAndKeepsWhatWasWalked) {
  Rig rig;
  rig.start_simulator({"--carry", "--tour", "14", "--fault", "hot@0", "--fault", "blackout@18+1000"});
  ASSERT_TRUE(rig.simulator_starts());
  const Result taught = rig.command({"teach", "--marker-size", "0.2", "--out", rig.dir / "out"});
  EXPECT_EQ(taught.status, 1);
  EXPECT_THAT(taught.err, ::testing::ContainsRegex("about .:.0 left at .. C"));
  EXPECT_THAT(taught.out, ::testing::AllOf(::testing::StartsWith("The walk was cut short"), HasSubstr("from heat")));
  EXPECT_GT(load_setup(rig.dir / "out/tellonav.yaml").map.markers().size(), 6U);
  const Result again = rig.command({"teach", "--walk", rig.dir / "out/walk.ulg", "--out", rig.dir / "again"});
  EXPECT_THAT(again.out, ::testing::StartsWith("The walk was cut short"));
}

TEST(WalkMonitor, CountsDownToTheHeatAndEndsWhenTheTelloFallsSilent) {
  const auto carried = [](int first_c, int seconds, double last_clearance_m) {
    WalkMonitor watch(0.0, FlightSettings().body_T_camera);
    for (int i = 0; i <= seconds; ++i) {
      watch.on_state(i, {.clearance_m = i < seconds - 1 ? 1.0 : last_clearance_m, .temperature_c = first_c + i / 6});
      watch.on_view({640, 480}, {1.0 * i});
    }
    return watch;
  };
  EXPECT_THAT(carried(40, 60, 1.0).progress(), HasSubstr("about 3:00 left at 50 C"));
  EXPECT_THAT(carried(78, 60, 1.0).progress(), HasSubstr("about 0:30 left at 88 C"));
  EXPECT_THAT(carried(78, 60, 1.0).advice(), HasSubstr("may soon switch off"));
  for (const double clearance_m : {1.0, 0.1}) {
    WalkMonitor watch = carried(78, 60, clearance_m);
    watch.on_time(63.0);
    EXPECT_FALSE(watch.has_ended());
    watch.on_time(67.0);
    EXPECT_TRUE(watch.has_ended());
    EXPECT_EQ(watch.cut_short().empty(), clearance_m < 0.3) << "on the floor, it was switched off on purpose";
  }
}

TEST(WalkLog, KeepsToTheUlogSpecification) {
  sim::Camera camera(example_setup(), {});
  const TextFile configuration = read_text_file(source_path("config/sim.yaml"));
  WalkRecorder recorder(configuration, 0.2, nullptr, std::nullopt);
  recorder.on_frame({camera.render({.shot = {mounted_camera({0.0, 0.0, 1.1}, Eigen::Vector3d::Zero())}}).view()});
  const std::string log = recorder.take_log();
  std::set<std::string> keys;
  int subscriptions = 0;
  const auto byte = [&](std::size_t at) -> std::size_t { return static_cast<unsigned char>(log.at(at)); };
  for (std::size_t at = 16; at < log.size(); at += 3 + byte(at) + 256 * byte(at + 1)) {
    if (log[at + 2] == 'A') {
      EXPECT_EQ(byte(at + 4) + 256 * byte(at + 5), subscriptions++);
    }
    if (log[at + 2] != 'I') continue;
    const std::string key = log.substr(at + 4, byte(at + 3));
    EXPECT_TRUE(keys.insert(key.substr(key.find(' ') + 1)).second) << key;
  }
  EXPECT_GT(subscriptions, 2);
  EXPECT_TRUE(keys.contains("dictionary"));
}

TEST(WalkLog, MovesToASpareFolderWhenItsDiskFills) {
  const TempDir dir;
  const TempDir spare;
  WalkFile file(dir / "walk.ulg", {dir / "missing", spare / ""});
  ASSERT_TRUE(file.append("first "));
  // From here on, its descriptor can be read but not written.
  for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd")) {
    if (std::error_code error; std::filesystem::equivalent(entry, dir / "walk.ulg", error))
      ::dup2(FileDescriptor(::open(entry.path().c_str(), O_RDONLY)).get(), std::stoi(entry.path().filename()));
  }
  EXPECT_TRUE(file.append("second") && file.append(" third"));
  EXPECT_EQ(contents(file.path()), "first second third");
  EXPECT_THAT(file.path(), ::testing::StartsWith(spare / ""));
  EXPECT_NE(file.problem(), "");
}

TEST(Teach, AFailedSolveKeepsTheWalkAndWritesNoConfiguration) {
  Rig rig;
  rig.start_simulator();
  Process teach({"tellonav", "teach", "--config", rig.config, "--marker-size", "0.2", "--out", rig.dir / "out"});
  ASSERT_TRUE(rig.telemetry.hears("Lift it"));
  teach.signal(SIGINT);
  EXPECT_EQ(teach.wait(), 1);
  EXPECT_THAT(teach.err(), HasSubstr("too short"));
  EXPECT_FALSE(read_recording(contents(rig.dir / "out/walk.ulg")).views.empty());
  EXPECT_FALSE(std::filesystem::exists(rig.dir / "out/tellonav.yaml"));
  EXPECT_THAT(run({"tellonav", "replay", rig.dir / "out/walk.ulg"}).err, HasSubstr("this is a walk"));
}

TEST(Refine, OneFlightCorrectsWrongNumbersAndNamesAMovedMarker) {
  const auto truth = example_setup();
  const sim::Scenario scenario{
      .seed = 5, .faults = {sim::parse_fault("moved-marker@0")}, .flaws = sim::Flaws().add("all")};
  const Learnt learnt = learn_by_flying(truth, scenario);
  EXPECT_THAT(learnt.room.report, ::testing::ContainsRegex("marker 2 has moved by 2[3-7]"));
  EXPECT_LT(learnt.focal_error, 0.007);
  EXPECT_LT(learnt.mount_error_deg, 2.0);
  EXPECT_LT(learnt.latency_error_s, 0.02);
  EXPECT_EQ(learnt.room.files.at(2).text, contents(truth.config.route.path));
  const sim::Flight flight = fly_learnt(learnt, truth, scenario);
  EXPECT_TRUE(flight.completed());
  EXPECT_LT(flight.score.estimate_rms_m.value_or(1.0), 0.035);
  EXPECT_LT(flight.score.path_rms_m.value_or(1.0), 0.045);
  EXPECT_FALSE(flight.last_status.warnings.has(Reason::lens_wrong));
}

TEST(Refine, FacingOneWallItCorrectsAWrongLensAndDoesNotBendTheMapToSuitIt) {
  // The lens starts 2.5 % out. One flight gives it with a sigma of 0.6 %, so one seed alone would pass by chance.
  constexpr std::uint64_t kSeeds = 4;
  double sum = 0.0;
  for (std::uint64_t seed = 1; seed <= kSeeds; ++seed)
    sum += learn_by_flying(example_room(2), {.seed = seed, .flaws = sim::Flaws().add("all")}).focal_error;
  EXPECT_LT(sum / kSeeds, 0.01);
}

TEST(Refine, WhereEverythingIsRightItChangesNothingAndSaysSo) {
  const auto truth = example_setup();
  const Learnt learnt = learn_by_flying(truth, {.seed = 4, .flaws = sim::Flaws().add("shake")});
  for (const std::string name : {"lens", "markers", "mount's tilt", "latency", "horizontal"})
    EXPECT_THAT(learnt.room.report, ::testing::ContainsRegex(name + " +kept as it was"));
  EXPECT_THAT(learnt.room.changes, ::testing::ElementsAre(::testing::Key("camera.calibration"), ::testing::Key("map"),
                                                          ::testing::Key("route")));
  EXPECT_LT(learnt.focal_error, 1e-6);
  for (const Marker& marker : truth.map.markers())
    EXPECT_LT((learnt.setup.map.find(marker.id)->centre() - marker.centre()).norm(), 1e-4);
}

TEST(Refine, ASlowDronesDynamicsAreLearntAndItsOwnersCommentsKept) {
  const auto truth = example_setup();
  const sim::Scenario scenario{.airframe = {.gain = 0.6, .lag_s = 1.5}};
  MemoryLogSink sink;
  sim::fly_lockstep(truth, scenario, {.render = false, .log = &sink});
  const Learnt learnt = learn_from_log(sink.logs().at(0), truth, scenario);
  EXPECT_NEAR(learnt.setup.config.flight.dynamics.horizontal.lag_s, 1.5, 0.25) << learnt.room.report;
  const std::string given = contents(truth.config.file);
  ASSERT_TRUE(given.starts_with("# "));
  EXPECT_THAT(contents(learnt.setup.config.file), HasSubstr(given.substr(0, given.find('\n'))));
}

TEST(Refine, EveryStoredLogIsTakenAndNoneOfTheseShortFlightsSpoilsTheLensOrTheLatency) {
  const auto given = example_setup();
  for (const std::string version : {"v2", "v3", "v4"}) {
    const Learnt learnt = learn_from_log(contents(source_path("tests/samples/" + version + "/flight.ulg")), given, {});
    EXPECT_LT(learnt.focal_error, 1e-6) << version << learnt.room.report;
    EXPECT_LT(learnt.latency_error_s, 1e-6) << version << learnt.room.report;
  }
}

TEST(Refine, ALogOfVersion1SaysWhatItLacks) {
  const TempDir dir;
  const Result result = run({"tellonav", "refine", "--config", source_path("tests/samples/v1/config.yaml"), "--out",
                             dir / "out", source_path("tests/samples/v1/flight.ulg")});
  EXPECT_THAT(result.out + result.err, HasSubstr("a log of version 1 lacks the markers' corners"));
  EXPECT_NE(result.status, 2);
}

TEST(Refine, ALogFromAnotherRoomWritesNothing) {
  const TempDir dir;
  must_run({"tellonav", "sim", "--route", source_path("routes/hover.yaml"), "--out", dir / ""});
  dir.write("room.yaml", format_map(example_room(1).map, "", ""));
  const std::string config =
      dir.write("other.yaml", rewrite_config(read_text_file(source_path("config/sim.yaml")),
                                             {{"camera.calibration", source_path("config/sim_camera.yaml")},
                                              {"route", source_path("routes/hover.yaml")}}));
  const Result result = run({"tellonav", "refine", "--config", config, "--out", dir / "out", dir / "flight.ulg"});
  EXPECT_EQ(result.status, 1) << result.out;
  EXPECT_FALSE(std::filesystem::exists(dir / "out/tellonav.yaml"));
}

TEST(RewriteConfig, KeepsEveryKeyAndAnyPath) {
  const TextFile file{"/a \"b\": #c/\xc3\xa9.yaml",
                      "camera: {source: y4m, path: f.y4m, mount: {position: [0.1, 0, 0]}}\n"
                      "limits:\n  stick: 40\nstart:\nstate_dir: s\n"};
  const Config before = parse_config(file, FileNeed::optional);
  const Config after =
      parse_config({"/new/c.yaml", rewrite_config(file, {{"camera.mount.rpy_deg", "[0, 90, 0]"}, {"map", "m.yaml"}})},
                   FileNeed::optional);
  EXPECT_EQ(after.camera.path, before.camera.path);
  EXPECT_EQ(after.state_dir, before.state_dir);
  EXPECT_EQ(after.flight.limits.stick, 40);
  EXPECT_EQ(after.map.path, "/new/m.yaml");
  EXPECT_TRUE(after.flight.body_T_camera.isApprox(mounted_camera({0.1, 0, 0}, {0, radians(90.0), 0})));
}

}  // namespace
}  // namespace tellonav::testing
