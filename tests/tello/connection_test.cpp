#include "tello/connection.h"

#include <gmock/gmock.h>

#include "support/process.h"
#include "support/receiver.h"

namespace tellonav::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;
using HandshakePhase = Handshake::Phase;

TEST(Handshake, RepeatsCommandUntilItHasBothAReplyAndTheStateStream) {
  Handshake handshake;
  EXPECT_EQ(handshake.next_command(0.0, {}, HandshakePhase::on_ground), Command::Kind::enter_sdk);
  EXPECT_TRUE(handshake.expects_reply(0.25));
  EXPECT_FALSE(handshake.expects_reply(0.35));
  EXPECT_FALSE(handshake.next_command(0.45, {}, HandshakePhase::on_ground));
  EXPECT_EQ(handshake.problem(0.45, {}), Handshake::Problem::no_reply);
  handshake.on_reply(0.45, *parse_reply("unactive"), HandshakePhase::on_ground);
  EXPECT_EQ(handshake.problem(0.5, {}), Handshake::Problem::not_activated);
  handshake.on_reply(0.5, *parse_reply("ok"), HandshakePhase::on_ground);
  EXPECT_EQ(handshake.problem(0.5, {}), Handshake::Problem::no_state_stream);
  EXPECT_EQ(handshake.next_command(0.5, {}, HandshakePhase::on_ground), Command::Kind::enter_sdk);
  EXPECT_FALSE(handshake.next_command(60.0, 59.0, HandshakePhase::on_ground));
  // The stream has had a break since the reply, so the drone may have been restarted.
  EXPECT_EQ(handshake.next_command(70.0, 1.0, HandshakePhase::on_ground), Command::Kind::enter_sdk);
}

TEST(Handshake, InTheAirItConnectsAgainOnlyIfTheStreamStopsAndOnlyEveryTwoSeconds) {
  Handshake handshake;
  EXPECT_FALSE(handshake.next_command(0.0, 1.0, HandshakePhase::in_air));
  EXPECT_EQ(handshake.next_command(1.0, {}, HandshakePhase::in_air), Command::Kind::enter_sdk);
  EXPECT_FALSE(handshake.next_command(2.9, {}, HandshakePhase::in_air));
  EXPECT_EQ(handshake.next_command(3.0, {}, HandshakePhase::in_air), Command::Kind::enter_sdk);
}

TEST(Handshake, AsksForTheSdkVersionAtMostThreeTimes) {
  for (const auto& [reply, version, queries] :
       {std::tuple("30", 30, 1), {"unknown command: sdk?", 13, 1}, {"error", 13, 1}, {"noise", 0, 3}}) {
    Handshake handshake;
    handshake.on_reply(0.0, *parse_reply("20"), HandshakePhase::on_ground);  // It has not asked yet.
    handshake.on_reply(0.0, *parse_reply("ok"), HandshakePhase::on_ground);
    int asked = 0;
    for (int second = 1; second < 10; ++second) {
      if (handshake.next_command(second, second, HandshakePhase::before_take_off) != Command::Kind::ask_version)
        continue;
      ++asked;
      handshake.on_reply(second, *parse_reply(reply), HandshakePhase::before_take_off);
    }
    EXPECT_EQ(asked, queries) << reply;
    EXPECT_EQ(handshake.sdk_version(), version) << reply;
  }
}

TEST(StateStream, StartsAgainAfterABreak) {
  StateStream stream;
  EXPECT_FALSE(stream.running_for_s(0.0));
  for (const double time_s : {1.0, 2.0}) stream.on_packet(time_s);
  EXPECT_EQ(stream.running_for_s(3.0), 2.0);
  EXPECT_FALSE(stream.running_for_s(3.5));
  stream.on_packet(4.0);
  EXPECT_EQ(stream.running_for_s(4.5), 0.5);
}

/// A drone that replies at once and streams its state.
struct ScheduledDrone {
  /// Returns the commands that it was sent.
  std::vector<std::string> run_for(int seconds) {
    std::vector<std::string> received;
    for (const int end = tick + 8 * seconds; tick < end; ++tick) {
      const double now_s = tick / 8.0;
      if (motors_run && tick % 8 == 0) ++state.motor_time_s;
      schedule.on_state(now_s, state);
      if (sends_video) schedule.on_video_frame(now_s);
      for (const Command& command : schedule.next_commands(now_s)) {
        received.emplace_back(to_text(command).view());
        schedule.on_reply(now_s, *parse_reply("ok"));
      }
    }
    return received;
  }

  ConnectionSchedule schedule;
  bool motors_run = false;
  bool sends_video = false;
  DroneState state;
  int tick = 0;
};

TEST(ConnectionSchedule, KeepsADroneOnTheGroundConnectedAndLeavesAFlyingOneToLandByItself) {
  ScheduledDrone drone{ConnectionSchedule({}, false)};
  EXPECT_THAT(drone.run_for(12), ElementsAre("command", "command", "command"));
  drone.motors_run = true;
  EXPECT_THAT(drone.run_for(30), IsEmpty());
  drone.motors_run = false;
  EXPECT_THAT(drone.run_for(4), ElementsAre("command"));
}

TEST(ConnectionSchedule, RequestsVideoOnceASecondWhileNoFramesArrive) {
  ScheduledDrone drone{ConnectionSchedule({}, true)};
  EXPECT_THAT(drone.run_for(2), ElementsAre("command", "streamon", "streamon"));
  drone.sends_video = true;
  EXPECT_THAT(drone.run_for(3), IsEmpty());
  drone.sends_video = false;
  EXPECT_THAT(drone.run_for(1), ElementsAre("streamon"));
}

TEST(ConnectionSchedule, MovesAStreamOnlyWhileItIsMissingFromAnUnusualPort) {
  ScheduledDrone drone{ConnectionSchedule({.state_port = 8891, .video_port = 11112}, true)};
  EXPECT_THAT(drone.run_for(1), ElementsAre("command", "port 8891 11112", "streamon"));
  drone.sends_video = true;
  EXPECT_THAT(drone.run_for(3), IsEmpty());
}

TEST(TelloConnection, ConnectsOverUdpReportsTheStateAndHoldsItsPorts) {
  const Receiver drone;
  const TelloAddress address{"127.0.0.1", static_cast<std::uint16_t>(drone.port()),
                             static_cast<std::uint16_t>(free_port()), static_cast<std::uint16_t>(free_port())};
  const TelloConnection connection(address, true);
  EXPECT_EQ(drone.next(), "command");
  EXPECT_EQ(drone.next(), "port " + std::to_string(address.state_port) + " 11111");
  EXPECT_EQ(drone.next(), "streamon");
  EXPECT_FALSE(connection.latest_state());
  drone.send("pitch:0;roll:0;yaw:0;vgx:0;vgy:0;vgz:0;temph:65;tof:10;h:0;bat:42;time:0;", address.state_port);
  ASSERT_TRUE(eventually([&] { return connection.latest_state().has_value(); }));
  EXPECT_EQ(connection.latest_state()->battery_percent, 42);
  EXPECT_THROW(TelloConnection(address, false), std::runtime_error);
}

}  // namespace
}  // namespace tellonav::testing
