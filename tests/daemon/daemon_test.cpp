// The real tellonavd, against `tellonav sim --serve` or a bare socket, all on loopback.
#include <gmock/gmock.h>
#include <sys/stat.h>

#include <csignal>

#include "support/files.h"
#include "support/rig.h"

namespace tellonav::testing {
namespace {

using ::testing::HasSubstr;

class Daemon : public ::testing::Test, protected Rig {
 protected:
  void TearDown() override {
    if (HasFailure() && daemon) std::cerr << daemon->err();
  }
  void take_off() {
    ASSERT_TRUE(reaches("ready"));
    ASSERT_EQ(command({"start"}).status, 0);
    ASSERT_TRUE(reaches("flying"));
  }
  void expect_drone_down() {
    const nlohmann::json truth = stop_simulator();
    EXPECT_EQ(truth["on_ground"], true);
    EXPECT_EQ(truth["left_fence"], false);
    EXPECT_GT(truth["airborne_s"], 4.0);
  }
};

TEST_F(Daemon, FliesARouteAgainstTheSimulatorAndStaysUp) {
  add_config("log: {frames_per_s: 2}");
  const Receiver systemd(dir / "notify");
  start_simulator();
  start_daemon({}, {"NOTIFY_SOCKET=" + dir / "notify"});
  EXPECT_TRUE(systemd.hears("READY=1") && systemd.hears("WATCHDOG=1"));
  ASSERT_NO_FATAL_FAILURE(take_off());
  EXPECT_TRUE(telemetry.hears(R"("state":"flying","state_code":4)"));
  EXPECT_EQ(command({"reload"}).status, 1);
  EXPECT_EQ(command({"hold"}).status, 0);
  EXPECT_TRUE(reaches("holding"));
  EXPECT_EQ(command({"resume"}).status, 0);
  ASSERT_TRUE(reaches("landed"));
  EXPECT_THAT(command({"status"}).out, HasSubstr("landed: The route is complete."));

  const nlohmann::json truth = stop_simulator();
  EXPECT_EQ(truth["waypoints_reached"], 3);
  EXPECT_LT(truth["path_rms_m"], 0.06);
  daemon->signal(SIGINT);
  EXPECT_EQ(daemon->wait(), 0);
  const Result replayed = run({"tellonav", "replay", dir / "state/logs/flight-000001.ulg"});
  EXPECT_EQ(replayed.status, 0) << replayed.out;
  EXPECT_THAT(replayed.out, HasSubstr("landed"));
  EXPECT_GT(std::filesystem::file_size(dir / "state/logs/flight-000001.y4m"), 10U * 640 * 480);
}

TEST_F(Daemon, FliesWithEveryFlawAndSaysWhatIsWrong) {
  if (is_slow_machine()) GTEST_SKIP() << "too slow here";
  dir.write("route.yaml", contents(source_path("routes/square.yaml")));
  start_simulator(
      {"--flaw", "all", "--fault", "reversed-velocities@0", "--fault", "hot@0", "--fault", "slow-takeoff@0"});
  start_daemon();
  ASSERT_TRUE(eventually([&] { return ::usleep(150000) == 0 && command({"start"}).status == 0; }));
  ASSERT_TRUE(reaches("flying") && telemetry.hears(R"("waypoint":4)") && reaches("landed"));
  for (const std::string& said : {command({"status"}).out, status().value("message", ""), daemon->err()}) {
    for (const char* words : {"The route is complete", "does not fit its calibration", "not where the map says"})
      EXPECT_THAT(said, HasSubstr(words));
  }
  EXPECT_THAT(daemon->err(), HasSubstr("The Tello is hot"));
  EXPECT_EQ(stop_simulator()["waypoints_reached"], 5);
}

TEST_F(Daemon, LandsAndExitsOnSigtermThoughTheDiskIsFullAndNoOneListens) {
  telemetry.close();
  start_simulator();
  start_daemon({"prlimit", "--fsize=30000"});
  ASSERT_NO_FATAL_FAILURE(take_off());
  daemon->signal(SIGTERM);
  EXPECT_EQ(daemon->wait(), 0);
  EXPECT_THAT(daemon->err(), HasSubstr("The flight goes on without it"));
  expect_drone_down();
}

TEST_F(Daemon, ExitsOnSigtermThoughTheDroneIsDead) {
  start_simulator();
  start_daemon();
  ASSERT_NO_FATAL_FAILURE(take_off());
  simulator.reset();
  const Receiver dead_drone(command_port);
  daemon->signal(SIGTERM);
  EXPECT_TRUE(dead_drone.hears("land") && dead_drone.hears("land"));
  EXPECT_EQ(daemon->wait(), 1);
}

TEST_F(Daemon, StartsByItselfOnceAndAfterAHangTheNextProcessLandsAndStaysDown) {
  add_config("start: {mode: auto, delay_s: 0.5}");
  const Receiver systemd(dir / "notify");
  start_simulator();
  start_daemon({}, {"NOTIFY_SOCKET=" + dir / "notify"});
  ASSERT_TRUE(reaches("flying"));
  daemon->signal(SIGSTOP);
  EXPECT_TRUE(eventually([&] { return !systemd.next(1.0); }));  // What systemd's watchdog waits for, to kill it.
  start_daemon();
  ASSERT_TRUE(reaches("landed"));
  EXPECT_EQ(status()["reason"], "found_airborne");

  daemon->signal(SIGTERM);
  EXPECT_EQ(daemon->wait(), 0);
  start_daemon();
  ASSERT_TRUE(reaches("ready"));
  EXPECT_FALSE(status().contains("auto_start_in_s"));
  EXPECT_THAT(daemon->err(), HasSubstr("not starting by itself"));
  expect_drone_down();
}

TEST_F(Daemon, AfterBeingKilledInFlightItsFirstWordsCentreTheSticksAndLand) {
  start_simulator();
  start_daemon();
  ASSERT_NO_FATAL_FAILURE(take_off());
  daemon.reset();
  simulator.reset();
  const Receiver drone(command_port);
  start_daemon();
  for (const char* expected : {"command", "rc 0 0 0 0", "land"}) EXPECT_EQ(drone.next(), expected);
}

TEST_F(Daemon, AfterBeingKilledInFlightItLandsBeforeItReadsTheMapAndEvenIfThatIsBad) {
  start_simulator();
  start_daemon();
  ASSERT_NO_FATAL_FAILURE(take_off());
  daemon.reset();
  simulator.reset();
  dir.write("config.yaml", replaced(contents(config), "room.yaml", "gone.yaml"));
  const Receiver drone(command_port);
  start_daemon();
  for (const char* expected : {"command", "rc 0 0 0 0", "land", "rc 0 0 0 0", "land"})
    EXPECT_EQ(drone.next(), expected);
  EXPECT_EQ(daemon->wait(), 2);
}

TEST_F(Daemon, CtrlZInFlightLandsTheDroneInsteadOfSuspending) {
  start_simulator();
  start_daemon();
  ASSERT_NO_FATAL_FAILURE(take_off());
  daemon->signal(SIGTSTP);
  ASSERT_TRUE(reaches("landed"));
  EXPECT_EQ(status()["reason"], "land_requested");
  expect_drone_down();
}

TEST_F(Daemon, TheCommandLineQueuesTasksFliesToPlacesAndWaitsForResults) {
  const std::string map = dir.write("map.yaml", contents(source_path("config/room.yaml")) +
                                                    "\nfence: {min: [-1.5, -1.5, 0], max: [1.5, 1.5, 2]}\n"
                                                    "places: {door: {position: [-0.5, 0.3, 1], yaw_deg: 10}}\n");
  dir.write("config.yaml", replaced(contents(config), source_path("config/room.yaml"), map));
  start_simulator();
  start_daemon();
  ASSERT_TRUE(reaches("ready"));
  const std::string far =
      dir.write("far.yaml", "fence: {min: [-9, -9, 0], max: [9, 9, 2]}\nwaypoints:\n- position: [1.8, 0, 1]");
  EXPECT_THAT(command({"start", far}).err, HasSubstr("far.yaml:3: waypoint 1 is 0.3 m outside the map's fence"));
  ASSERT_EQ(command({"takeoff"}).status, 0);
  EXPECT_THAT(command({"goto", "dor"}).err, HasSubstr("Use one of: 'door'"));
  EXPECT_EQ(command({"goto", "1.8", "0", "1"}).status, 1);
  EXPECT_THAT(command({"goto", "1.45", "0", "1"}).err, HasSubstr("only 0.05 m from the fence"));
  EXPECT_EQ(command({"goto", "door", "--wait"}).status, 0);
  EXPECT_NEAR(status()["position"]["x"], -0.5, 0.1);

  Process interrupted({"tellonav", "goto", "1", "0", "1", "--speed", "0.05", "--wait", "--config", config});
  ASSERT_TRUE(eventually([&] { return status().contains("task"); }));
  interrupted.signal(SIGINT);
  EXPECT_EQ(interrupted.wait(), 1);
  EXPECT_FALSE(status().contains("task"));

  EXPECT_EQ(command({"goto", "-0.2", "0", "1"}).status, 0);
  const Result flown = command({"start", "--queue", "--wait"});
  EXPECT_EQ(flown.out, "start: done\n") << flown.err;
  EXPECT_EQ(status()["reason"], "route_complete");
}

TEST_F(Daemon, ARouteThatTakesLongToReadStillStarts) {
  start_simulator();
  start_daemon();
  ASSERT_TRUE(reaches("ready"));
  std::string yaml = "waypoints:\n";
  for (int i = 0; i < 800; ++i) {
    yaml += "- spline: [";
    for (int k = 0; k < 30; ++k) yaml += "[0, 0, 1], ";
    yaml += "[0.02, 0, 1]]\n";
  }
  const Result started = command({"start", dir.write("long.yaml", yaml)});
  EXPECT_EQ(started.status, 0) << started.err;
}

TEST_F(Daemon, ABadFileStopsItBeforeAnyPacket) {
  const Receiver drone(command_port);
  dir.write("route.yaml", "sped: 0.4\n");
  start_daemon();
  EXPECT_EQ(daemon->wait(), 2);
  EXPECT_THAT(daemon->err(), HasSubstr("route.yaml:1: unknown key 'sped'. Did you mean 'speed'?"));
  EXPECT_FALSE(drone.next(0.1) || telemetry.next(0.1));
}

TEST_F(Daemon, SaysSoWhenThereIsNoCamera) {
  if (std::filesystem::exists("/dev/media0")) GTEST_SKIP() << "this computer has a camera";
  dir.write("config.yaml", replaced(contents(config), "source: y4m", "source: libcamera"));
  start_daemon();
  EXPECT_EQ(daemon->wait(), 1);
  EXPECT_THAT(daemon->err(), HasSubstr("no camera was found"));
}

TEST_F(Daemon, AsksForTheStateAtTheConfiguredPort) {
  const Receiver drone(command_port);
  start_daemon();
  ASSERT_TRUE(drone.hears("command"));
  drone.send("ok", local_port);
  EXPECT_TRUE(drone.hears(fmt::format("port {} 11111", state_port)));
  EXPECT_TRUE(telemetry.hears("unless the Tello has SDK 3.0"));
}

TEST_F(Daemon, ListensOnlyToTheDroneAndKeepsItsSocketFromOthers) {
  const std::string state = "pitch:0;roll:0;yaw:0;vgx:0;vgy:0;vgz:0;temph:60;tof:10;h:0;time:0;bat:";
  const Receiver drone(command_port);
  start_daemon();
  ASSERT_TRUE(drone.hears("command"));
  drone.send(state + "55;", state_port);
  ASSERT_TRUE(telemetry.hears(R"("battery_percent":55)"));
  const Receiver stranger(0, "127.0.0.2");
  stranger.send(state + "99;", state_port);
  stranger.send("ok", local_port);
  for (int i = 0; i < 5; ++i)
    EXPECT_THAT(telemetry.next().value_or(""),
                ::testing::AllOf(HasSubstr(R"("battery_percent":55)"), HasSubstr("waiting")));

  struct stat socket {};
  ASSERT_EQ(::stat((dir / "control.sock").c_str(), &socket), 0);
  EXPECT_EQ(socket.st_mode & 0777U, 0660U);
  const Result second = run({"tellonavd", "--config", config});
  EXPECT_EQ(second.status, 1);
  EXPECT_THAT(second.err, HasSubstr("another tellonavd"));
  const Result refused = command({"start"});
  EXPECT_EQ(refused.status, 1);
  EXPECT_THAT(refused.err, HasSubstr("does not answer"));
}

TEST_F(Daemon, ReloadKeepsTheOldRouteIfTheNewIsBadAndStartMayNameOne) {
  EXPECT_EQ(command({"status"}).status, 1);
  start_simulator();
  start_daemon();
  ASSERT_TRUE(reaches("ready"));
  dir.write("route.yaml", "waypoints: [{position: [0, 0, 1,5]}]\n");
  const Result bad = command({"reload"});
  EXPECT_EQ(bad.status, 2);
  EXPECT_THAT(bad.err, HasSubstr("route.yaml:1:"));
  EXPECT_EQ(command({"start", dir.write("far.yaml", "waypoints: [{position: [9, 9, 1]}]\n")}).status, 1);
  EXPECT_THAT(command({"status"}).out, HasSubstr("route.yaml"));
  dir.write("route.yaml", "waypoints: [{position: [0, 0, 1]}, {position: [0, 0, 1.2]}]\n");
  EXPECT_THAT(command({"reload"}).out, HasSubstr("2 waypoints"));

  EXPECT_THAT(command({"start", source_path("routes/hover.yaml")}).out, HasSubstr("hover.yaml"));
  Process watcher({"tellonav", "status", "--watch", "--config", config});
  EXPECT_TRUE(eventually([&] { return watcher.out().find("waypoint 1 of 1") != std::string::npos; }));
  EXPECT_EQ(command({"stop-motors"}).status, 0);
  ASSERT_TRUE(reaches("landed"));
  EXPECT_EQ(status()["reason"], "motors_stopped");
}

TEST(Install, GivesProgramsThatFindTheirExamplesAndAUnitThatVerifies) {
  const TempDir dir;
  ASSERT_EQ(run({"cmake", "--install", binary_path(""), "--prefix", dir / "usr"}).status, 0);
  EXPECT_EQ(run({dir / "usr/bin/tellonav", "sim", "--true-poses"}).status, 0);
  const Result verified = run({"systemd-analyze", "verify", dir / "usr/lib/systemd/system/tellonavd.service"});
  EXPECT_EQ(verified.status, 0);
  EXPECT_THAT(verified.err, ::testing::Not(HasSubstr("tellonavd")));
  EXPECT_THAT(run({"ldd", dir / "usr/bin/tellonavd"}).out,
              ::testing::AllOf(HasSubstr("libcamera"), ::testing::Not(HasSubstr("opencv"))));
}

TEST_F(Daemon, FindsTheGroundByNameAndWithNoDroneStopsWithoutClaimingOne) {
  dir.write("config.yaml", replaced(contents(config), "telemetry: {host: 127.0.0.1", "telemetry: {host: localhost"));
  start_daemon();
  EXPECT_TRUE(telemetry.hears("no_reply"));
  daemon->signal(SIGTERM);
  EXPECT_EQ(daemon->wait(), 0);
  EXPECT_THAT(daemon->err(), ::testing::Not(::testing::HasSubstr("The Tello answers")));
}

}  // namespace
}  // namespace tellonav::testing
