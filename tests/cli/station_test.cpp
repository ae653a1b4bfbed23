#include <gmock/gmock.h>

#include "support/rig.h"

namespace tellonav::testing {
namespace {

using ::testing::HasSubstr;

Result join_router(const Rig& rig, const std::string& network, const std::string& password) {
  return run({"sh", "-c", R"(printf '%s\n' "$3" | "$0" station --config "$1" "$2")", binary_path("bin/tellonav"),
              rig.config, network, password});
}

TEST(Station, OnlyATelloThatHasStationModeJoinsTheRouter) {
  for (const auto& [sdk, status] : {std::pair("13", 1), {"20", 0}}) {
    Rig rig;
    rig.start_simulator({"--sdk", sdk});
    ASSERT_TRUE(rig.simulator_starts());
    const Result result = join_router(rig, "home", "long-secret");
    EXPECT_EQ(result.status, status) << result.err;
    EXPECT_THAT(result.out + result.err, ::testing::AllOf(HasSubstr(status == 0 ? "sends no video" : "no station mode"),
                                                          ::testing::Not(HasSubstr("long-secret"))));
  }
}

TEST(Station, ItDoesNotCutOffTheVideoThatTheConfigurationNeeds) {
  Rig rig;
  rig.dir.write("config.yaml", replaced(contents(rig.config), "source: y4m, path: frames.y4m", "source: tello"));
  rig.start_simulator({"--sdk", "20"});
  ASSERT_TRUE(rig.simulator_starts());
  const Result result = join_router(rig, "home", "long-secret");
  EXPECT_EQ(result.status, 1);
  EXPECT_THAT(result.err, HasSubstr("Nothing was changed"));
}

TEST(Station, WhatTheSdkCannotCarryIsRefusedBeforeAnyPacket) {
  const Rig rig;
  const Receiver drone(rig.command_port);
  EXPECT_EQ(join_router(rig, "my home", "long-secret").status, 2);
  EXPECT_EQ(join_router(rig, "home", "short").status, 2);
  EXPECT_FALSE(drone.next(0.05));
}

}  // namespace
}  // namespace tellonav::testing
