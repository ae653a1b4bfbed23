#include <gmock/gmock.h>

#include <atomic>

#include "flight_log/log_writer.h"
#include "flight_log/recording.h"
#include "flight_log/replay.h"
#include "flight_log/ulog_encoder.h"
#include "flight_log/ulog_reader.h"
#include "support/files.h"
#include "support/flights.h"
#include "support/process.h"

namespace tellonav::testing {
namespace {

std::string short_log() {
  MemoryLogSink sink;
  sim::fly_lockstep(example_setup(), {}, {.render = false, .requests = {{7.0, Request::land}}, .log = &sink});
  return sink.logs().at(0);
}

TEST(FlightLog, ReplayReproducesEveryCommandWhateverWentWrong) {
  const auto setup = example_setup("tour");
  int commands = 0;
  for (std::uint64_t seed = 1; seed <= 25; ++seed) {
    MemoryLogSink sink;
    sim::fly_lockstep(setup, scenario_with_random_faults(seed, false),
                      {.render = false, .requests = {{9.0, Request::hold}, {11.0, Request::resume}}, .log = &sink});
    for (const std::string& log : sink.logs()) {
      const Replay result = replay(log);
      EXPECT_EQ(result.different_ticks, 0) << seed;
      EXPECT_EQ(result.replayed_ticks, std::ssize(result.ticks)) << seed;
      commands += result.commands;
    }
  }
  EXPECT_GT(commands, 3000);
}

TEST(FlightLog, ReplayNoticesACommandThatDiffers) {
  const Replay result = replay(replaced(short_log(), "0;takeoff;", "0;takeofx;"));
  EXPECT_EQ(result.different_ticks, 1);
}

TEST(FlightLog, ItReadsWhenCutAtAnyByte) {
  const std::string log = short_log();
  std::size_t ticks = 0;
  for (std::size_t size = 0; size < log.size(); size += size < 7000 ? 1 : 7919) {
    const Replay cut = replay(std::string_view(log).substr(0, size));
    ASSERT_EQ(cut.different_ticks, 0) << size;
    ASSERT_GE(cut.ticks.size(), std::exchange(ticks, cut.ticks.size())) << size;
    ASSERT_EQ(replay(log.substr(0, size) + std::string(size < 16 ? 0 : 4096, '\0')).different_ticks, 0) << size;
  }
  EXPECT_GT(ticks, 100U);
}

TEST(FlightLog, TheStoredSampleOfVersion1StillOpensWhole) {
  const Replay result = replay(contents(source_path("tests/samples/v1/flight.ulg")));
  ASSERT_FALSE(result.ticks.empty());
  EXPECT_EQ(result.route.waypoints.size(), 5U);
  EXPECT_EQ(result.ticks.back().state, State::landed);
  EXPECT_GT(result.poses.size(), 30U);
  EXPECT_FALSE(result.torn);
}

TEST(FlightLog, TheStoredSamplesOfVersion2StillOpenWhole) {
  const std::string flight = contents(source_path("tests/samples/v2/flight.ulg"));
  EXPECT_EQ(replay(flight).ticks.back().state, State::landed);
  for (const std::string& log : {flight, contents(source_path("tests/samples/v2/walk.ulg"))}) {
    const Recording recording = read_recording(log);
    EXPECT_EQ(recording.size, (Size{640, 480}));
    ASSERT_GT(std::min(recording.views.size(), recording.states.size()), 80U);
    EXPECT_GE(recording.views[10].detections.size(), 3U);
    EXPECT_EQ(recording.marker_size_m, log == flight ? 0.0 : 0.2);
  }
}

TEST(FlightLog, TheStoredSampleOfVersion3StillOpensWhole) {
  const Replay result = replay(contents(source_path("tests/samples/v3/flight.ulg")));
  EXPECT_TRUE(result.is_older_version);
  EXPECT_EQ(std::pair(result.route.listed_count(), result.route.waypoints.size() > 100), std::pair(5, true));
  EXPECT_EQ(result.ticks.back().state, State::landed);
  EXPECT_TRUE(
      std::any_of(result.ticks.begin(), result.ticks.end(), [](const auto& tick) { return tick.path_error_m > 0.0; }));
}

TEST(FlightLog, TheStoredStartOfAWalkWithoutMarkersStillOpensWhole) {
  const Recording walk = read_recording(contents(source_path("tests/samples/v3/walk.ulg")));
  EXPECT_TRUE(walk.is_walk);
  ASSERT_EQ(walk.views.size(), 2U);
  EXPECT_GT(std::min(walk.views[0].features.size(), walk.views[0].mirrored.size()), 900U);
  EXPECT_LT(walk.views[0].features[0].pixel.x(), 640.0F);
  EXPECT_GT(hamming_distance(walk.views[0].features[0].descriptor, {}), 60);
}

TEST(FlightLog, TheStoredSamplesOfVersion4StillOpenWhole) {
  const Replay result = replay(contents(source_path("tests/samples/v4/flight.ulg")));
  EXPECT_EQ(result.ticks.size(), 207U);
  EXPECT_EQ(result.ticks.back().state, State::landed);
  EXPECT_EQ(result.route.listed_places(), std::vector{Eigen::Vector3d(0.3, 0.2, 0.9)});  // The target of its goto.
  const Recording walk = read_recording(contents(source_path("tests/samples/v4/walk.ulg")));
  EXPECT_TRUE(walk.is_walk);
  ASSERT_FALSE(walk.views.empty());
  EXPECT_GE(walk.views[0].detections.size(), 3U);
}

TEST(FlightLog, TheStoredSamplesOfVersion5StillOpenWhole) {
  const std::string log = contents(source_path("tests/samples/v5/flight.ulg"));
  EXPECT_EQ(replay(log).ticks.back().state, State::landed);
  const Recording flight = read_recording(log);
  const auto keyframe =
      std::find_if(flight.views.begin(), flight.views.end(), [](const auto& view) { return view.has_features; });
  ASSERT_NE(keyframe, flight.views.end());
  EXPECT_TRUE(keyframe->world_T_camera);
  ASSERT_GT(keyframe->features.size(), 300U);
  EXPECT_GT(hamming_distance(keyframe->features[0].descriptor, {}), 60);
  std::array<int, 2> searches{};
  for (const Recording::View& view : flight.views) {
    for (const PointSearch& search : view.searches) ++searches.at(search.found ? 1 : 0);
  }
  EXPECT_THAT(searches, ::testing::Each(::testing::Gt(50)));
  EXPECT_TRUE(read_recording(contents(source_path("tests/samples/v5/walk.ulg"))).is_walk);
}

TEST(FlightLog, TheStoredSamplesOfVersion6StillOpenWhole) {
  const Replay flight = replay(contents(source_path("tests/samples/v6/flight.ulg")));
  EXPECT_EQ(flight.ticks.back().state, State::landed);
  ASSERT_TRUE(flight.route.obstacles);
  EXPECT_EQ(flight.route.obstacles->keep_out().size(), 1U);
  EXPECT_NE(flight.route.obstacles->grid(), nullptr);
  EXPECT_TRUE(std::any_of(flight.tasks.begin(), flight.tasks.end(),
                          [](const auto& task) { return records::text_of(task.label) == "up 20" && task.goal; }));
  EXPECT_TRUE(read_recording(contents(source_path("tests/samples/v6/walk.ulg"))).is_walk);
}

TEST(FlightLog, TheStoredSamplesFromVersion7OnStillOpenWhole) {
  for (int version = 7; version <= records::kLogVersion; ++version) {
    const std::string folder = source_path("tests/samples/v" + std::to_string(version));
    SCOPED_TRACE(folder);
    const Replay flight = replay(contents(folder + "/flight.ulg"));
    EXPECT_EQ(flight.ticks.back().reason, Reason::route_complete);
    EXPECT_EQ(flight.ticks.back().state, State::landed);
    EXPECT_TRUE(read_recording(contents(folder + "/walk.ulg")).is_walk);
  }
}

TEST(FlightLog, AWalkKeepsEachFeaturesPatch) {
  Recording::View view{.time_s = 1.0, .has_features = true};
  for (std::uint8_t i = 0; i < 120; ++i) {
    view.features.push_back({{}, Pixel(i, 5), 1.0F});
    view.patches.emplace_back().bytes.fill(i);
  }
  view.mirrored = view.features;
  WalkLog log("", 0.0, std::nullopt);
  log.add({640, 480}, view);
  const Recording walk = read_recording(log.take());
  ASSERT_EQ(walk.views.at(0).patches.size(), 120U);
  for (std::size_t i = 0; i < 120; ++i) EXPECT_EQ(walk.views[0].patches[i].bytes, view.patches[i].bytes);
}

TEST(FlightLog, ADiskThatFallsBehindLeavesAMarkedGapAndTheSameFlight) {
  struct Stalling final : LogSink {
    void begin_flight() override {}
    bool append(std::string_view bytes) override {
      const bool stalled = ++calls / 100 == 2;
      if (!stalled) log.append(bytes);
      return !stalled;
    }
    void end_flight() override {}
    std::string log;
    int calls = 0;
  } sink;
  const sim::Flight flight = sim::fly_lockstep(example_setup(), {}, {.render = false, .log = &sink});
  EXPECT_EQ(flight.truth.back().position,
            sim::fly_lockstep(example_setup(), {}, {.render = false}).truth.back().position);
  const Replay result = replay(sink.log);
  EXPECT_EQ(result.replayed_ticks, 199);
  EXPECT_EQ(result.different_ticks, 0);
  EXPECT_EQ(result.ticks.back().state, State::landed);
}

TEST(FlightLog, OtherFilesAreRefused) {
  EXPECT_THROW(replay(std::string("time,x,y,z\n1,2,3,4\n")), LogError);
  const auto version_info = [](int version) {
    std::string message;
    UlogEncoder(message).info("log_version", std::to_string(version));
    return message;
  };
  EXPECT_THROW(
      replay(replaced(short_log(), version_info(records::kLogVersion), version_info(records::kLogVersion + 1))),
      LogError);
}

TEST(LogWriter, NumbersFlightsAndDeletesOnlyItsOwnOldestToKeepTheQuota) {
  const TempDir dir;
  dir.write("flight-000007.ulg", std::string(400, 'a'));
  dir.write("flight-000009.ulg", std::string(400, 'b'));
  dir.write("flight-notes.txt", std::string(5000, 'c'));
  std::vector<bool> notes;
  {
    LogWriter writer({dir / "", 1000}, 0.0, [&](bool under_way) { notes.push_back(under_way); });
    for (const std::size_t size : {300, 200}) {
      writer.begin_flight();
      EXPECT_TRUE(writer.append(std::string(size, 'x')));
      writer.end_flight();
    }
  }
  EXPECT_THAT(notes, ::testing::ElementsAre(true, false, true, false));
  EXPECT_FALSE(std::filesystem::exists(dir / "flight-000007.ulg"));
  EXPECT_EQ(contents(dir / "flight-000009.ulg").size(), 400U);
  EXPECT_EQ(contents(dir / "flight-000010.ulg").size(), 300U);
  EXPECT_EQ(contents(dir / "flight-000011.ulg").size(), 200U);
  EXPECT_EQ(contents(dir / "flight-notes.txt").size(), 5000U);
}

TEST(LogWriter, AHungDiskCostsDataAndNeverBlocks) {
  const TempDir dir;
  std::atomic<bool> disk_is_back = false;
  LogWriter writer({dir / "", 100000000}, 0.0,
                   [&](bool /*under_way*/) { eventually([&] { return disk_is_back.load(); }); });
  writer.begin_flight();
  int refused = 0;
  for (int i = 0; i < 40; ++i) refused += static_cast<int>(!writer.append(std::string(100000, 'x')));
  EXPECT_GE(refused, 20);
  disk_is_back = true;
  EXPECT_TRUE(eventually([&] { return writer.append(std::string(100000, 'x')); }));
}

}  // namespace
}  // namespace tellonav::testing
