// Full disks, signals, damaged files, and inputs that are too large for a Pi's memory.
#include <gmock/gmock.h>

#include <sys/wait.h>

#include "config/output_file.h"
#include "control/control_client.h"
#include "flight_log/recording.h"
#include "support/flights.h"
#include "support/rig.h"

namespace tellonav::testing {
namespace {

/// Under such a limit as `--data=BYTES`, which is on the heap. The libraries take about 12 MB more.
Result run_within(const std::string& limit, std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), {"prlimit", limit, binary_path("bin/tellonav")});
  return run(arguments);
}

std::ptrdiff_t files_in(const TempDir& dir) { return std::distance(std::filesystem::directory_iterator(dir / ""), {}); }

TEST(NothingLost, ASetOfFilesIsWholeOrUntouchedAndLeavesNoDraft) {
  const TempDir dir;
  const auto save = [&](const std::function<void()>& between) {
    OutputSet set;
    write_file(dir / "map", "new");
    between();
    write_file(dir / "lens", "new");
    set.commit();
  };
  dir.write("map", "old");
  for (const int signal : {SIGINT, SIGKILL}) {
    const pid_t child = ::fork();
    if (child == 0) {
      std::signal(SIGINT, SIG_DFL);
      save([&] { std::raise(signal); });
      ::_exit(0);
    }
    ::waitpid(child, nullptr, 0);
  }
  EXPECT_THROW(save([&] { write_file(dir / "no/such", ""); }), InputError);
  EXPECT_EQ(contents(dir / "map"), "old");
  EXPECT_EQ(files_in(dir), 1);
  save([] {});
  EXPECT_EQ(contents(dir / "map") + contents(dir / "lens"), "newnew");
  EXPECT_EQ(files_in(dir), 2);
}

TEST(NothingLost, AnOutputThatCannotBeWrittenIsNoticedBeforeTheInputIsRead) {
  const Result result = run({"tellonav", "replay", "no-such.ulg", "--csv", "/proc/ticks.csv"});
  EXPECT_EQ(result.status, 2);
  EXPECT_THAT(result.err, ::testing::StartsWith("/proc/ticks.csv: cannot write"));
}

TEST(NothingLost, AnyCutAndAnyFlippedBitInAWalkIsNoticedAndWhatCameBeforeIsKept) {
  WalkLog writer("configuration", 0.2, std::nullopt);
  std::string log;
  for (int i = 0; i < 100; ++i) {
    writer.add({640, 480}, {0.1 * i, {{3, {Pixel(10, 10), Pixel(50, 10), Pixel(50, 50), Pixel(10, 50)}}}});
    writer.add(0.1 * i, {});
    log += writer.take(i == 99);
  }
  const Recording whole = read_recording(log);
  ASSERT_EQ(whole.states.size(), 100U);
  EXPECT_EQ(whole.cut_short, "");
  for (std::size_t at = 0; at < log.size() - 20; at += is_slow_machine() ? 211 : 1) {
    std::string flipped = log;
    flipped[at] = static_cast<char>(flipped[at] ^ (1 << (at % 8)));
    for (const std::string& broken : {flipped, log.substr(0, at)}) {
      try {
        const Recording walk = read_recording(broken);
        ASSERT_THAT(walk.cut_short, ::testing::HasSubstr("damaged after byte")) << at;
        ASSERT_NEAR(static_cast<double>(walk.states.size()),
                    100.0 * static_cast<double>(at) / static_cast<double>(log.size()), 12.0);
      } catch (const LogError&) {
        ASSERT_LT(at, 1500U);
      }
    }
  }
}

TEST(NothingLost, TeachBlamesACutFileAndNotTheWalker) {
  const TempDir dir;
  const Result result = run({"tellonav", "teach", "--walk", source_path("tests/samples/v7/walk.ulg"), "--config",
                             source_path("config/sim.yaml"), "--out", dir / "room"});
  EXPECT_EQ(result.status, 1);
  EXPECT_THAT(result.err,
              ::testing::ContainsRegex("ends early or is damaged after byte [0-9]+.*too little of it is left"));
}

TEST(NothingLost, WhenEveryDiskIsFullTheWalkEndsAtOnceAndIsKept) {
  Rig rig;
  rig.start_simulator({"--carry"});
  ASSERT_TRUE(rig.simulator_starts());
  const Result result = run_within(
      "--fsize=400000", {"teach", "--config", rig.config, "--marker-size", "0.2", "--out", rig.dir / "room"});
  EXPECT_EQ(result.status, 1);
  EXPECT_THAT(result.err, ::testing::ContainsRegex("it could not be saved after [0-9] s"));
  EXPECT_GT(read_recording(contents(rig.dir / "room/walk.ulg")).views.size(), 0U);
}

TEST(NothingLost, ALogThatCannotBeWrittenIsAWarningAndAHugeRequestGetsARefusal) {
  Rig rig;
  rig.start_simulator();
  rig.start_daemon();
  ASSERT_TRUE(rig.reaches("ready"));
  EXPECT_THAT(ControlConnection(rig.dir / "control.sock").ask(std::string(3U << 20U, 'x')),
              ::testing::HasSubstr("over 1 MB"));
  std::filesystem::remove_all(rig.dir / "state/logs");
  rig.dir.write("state/logs", "in the way");
  ASSERT_EQ(rig.command({"takeoff"}).status, 0);
  EXPECT_THAT(rig.command({"status"}).out, ::testing::HasSubstr("warning   The flight log cannot be written"));
}

TEST(NothingLost, ALogOf20MinutesIsReplayedAndReportedInLittleMemory) {
  if (is_slow_machine()) GTEST_SKIP() << "a sanitizer needs far more address space";
  const TempDir dir;
  MemoryLogSink sink;
  const sim::Flight flight = sim::fly_lockstep(setup_with_route("waypoints: [{position: [0, 0, 1], hold_s: 1170}]"),
                                               {.endless_battery = true}, {.render = false, .log = &sink});
  ASSERT_TRUE(flight.completed());
  const std::string log = dir.write("long.ulg", sink.logs().at(0));
  ASSERT_GT(sink.logs()[0].size(), 25000000U);
  const Result replayed = run_within("--data=45000000", {"replay", log, "--csv", dir / "ticks.csv"});
  EXPECT_THAT(replayed.out, ::testing::ContainsRegex("of 23[0-9]{3} ticks were reproduced")) << replayed.err;
  const Result reported = run_within("--data=45000000", {"report", "--json", log});
  ASSERT_EQ(reported.status, 0) << reported.err;
  EXPECT_EQ(json_lines(reported.out).at(0)["completed"], true);
  EXPECT_GT(json_lines(reported.out).at(0)["duration_s"], 1170.0);

  std::filesystem::resize_file(dir.write("huge.ulg", "not a log"), 600000000);
  EXPECT_THAT(run_within("--data=45000000", {"replay", dir / "huge.ulg"}).err, ::testing::HasSubstr("not a ULog"));
}

}  // namespace
}  // namespace tellonav::testing
