#include "tello/protocol.h"

#include <gtest/gtest.h>

#include "geometry/angles.h"
#include "support/files.h"

namespace tellonav::testing {
namespace {

using namespace std::string_view_literals;

const std::string kStateLine =
    "pitch:-2;roll:3;yaw:90;vgx:4;vgy:1;vgz:-7;templ:62;temph:65;tof:83;h:50;bat:42;baro:-4.45;time:16;agx:-37.00;agy:"
    "48.00;agz:-1008.00;\r\n";

TEST(TelloText, SticksGoRightForwardUpClockwiseAndAreClamped) {
  EXPECT_EQ(to_text({Command::Kind::sticks, {.forward = 1, .left = 2, .up = 3, .turn_left = 4}}).view(),
            "rc -2 1 3 -4");
  EXPECT_EQ(to_text({Command::Kind::sticks, {500, 500, -500, 0}}).view(), "rc -100 100 -100 0");
}

TEST(TelloText, TheStateOfEverySdkComesOutInOurAxes) {
  for (const std::string pads : {"", "mid:257;x:0;y:0;z:0;mpry:0,0,0;", "mid:-2;x:-200;y:-200;z:-200;mpry:-1,-1,-1;"}) {
    const auto state = parse_state(pads + kStateLine);
    ASSERT_TRUE(state) << pads;
    EXPECT_NEAR(degrees(state->pitch_rad), 2, 1e-9);
    EXPECT_NEAR(degrees(state->roll_rad), 3, 1e-9);
    EXPECT_NEAR(degrees(state->yaw_rad), -90, 1e-9);
    EXPECT_NEAR(state->velocity_m_s[1], -0.1, 1e-9);
    EXPECT_NEAR(state->velocity_m_s[2], 0.7, 1e-9);
    EXPECT_NEAR(state->clearance_m.value_or(0), 0.83, 1e-9);
    EXPECT_EQ(state->battery_percent, 42);
    EXPECT_EQ(state->temperature_c, 65);
    EXPECT_EQ(state->motor_time_s, 16);
  }
  EXPECT_FALSE(parse_state(replaced(kStateLine, "tof:83", "tof:6553"))->clearance_m);
}

TEST(TelloText, ACutOrGarbledStateIsDropped) {
  for (std::size_t size = 0; size <= kStateLine.find(";agx"); ++size)
    EXPECT_FALSE(parse_state(kStateLine.substr(0, size))) << size;
  for (const char* battery : {"bat:", "bat:4x", "bat:101", "bat:99999999999999"})
    EXPECT_FALSE(parse_state(replaced(kStateLine, "bat:42", battery)));
  EXPECT_FALSE(parse_state("ok"));
}

TEST(TelloText, RepliesAreSortedAndBinaryIsDropped) {
  using Kind = Reply::Kind;
  for (const auto& [text, kind] : {std::pair("ok"sv, Kind::ok),
                                   {"OK\r\n\0"sv, Kind::ok},
                                   {"error, high temp", Kind::error},
                                   {"error Not joystick", Kind::error},
                                   {"out of range", Kind::error},
                                   {"unactive", Kind::not_activated},
                                   {"Unknown command: sdk?", Kind::unknown_command},
                                   {"30\r\n", Kind::number},
                                   {"forced stop", Kind::other},
                                   {"OK,drone will reboot in 3s", Kind::other}}) {
    EXPECT_EQ(parse_reply(text)->kind, kind) << text;
  }
  EXPECT_FALSE(parse_reply("\xcc\x18\x01\xb9\x88\x56\0ok"sv));
  EXPECT_FALSE(parse_reply("error \x1b[2J"));
  EXPECT_FALSE(parse_reply(""));
}

}  // namespace
}  // namespace tellonav::testing
