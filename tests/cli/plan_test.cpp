#include <gmock/gmock.h>

#include "support/rig.h"

namespace tellonav::testing {
namespace {

constexpr const char* kPillarKey = "keep_out: [{min: [0.3, -0.2, 0], max: [0.5, 0.2, 2.6]}]\n";

TEST(PlanCommand, PrintsTheCornersOrTheReason) {
  const TempDir dir;
  const std::string map = dir.write("map.yaml", kPillarKey);
  const auto plan_to = [&](const char* x) {
    return run({"tellonav", "plan", "--map", map, "--from", "-1", "0", "1", "--to", x, "0", "1"});
  };
  const nlohmann::json found = json_lines(plan_to("1.5").out).at(0);
  EXPECT_EQ(found["status"], "ok");
  ASSERT_GT(found["path"].size(), 2U);
  EXPECT_EQ(vector_of(found["path"].front()), Eigen::Vector3d(-1, 0, 1));
  EXPECT_EQ(vector_of(found["path"].back()), Eigen::Vector3d(1.5, 0, 1));
  const Result refused = plan_to("0.4");
  EXPECT_EQ(refused.status, 1);
  EXPECT_THAT(refused.out, ::testing::StartsWith(R"({"status":"no_path","reason":"target_blocked")"));
  EXPECT_EQ(plan_to("far").status, 2);
}

TEST(AmongObstacles, TheRealDaemonRefusesABlockedRouteGoesRoundAndComesHome) {
  Rig rig;
  const std::string room = source_path("config/room.yaml");
  rig.dir.write("config.yaml",
                replaced(contents(rig.config), room, rig.dir.write("map.yaml", contents(room) + kPillarKey)));
  const Result check = rig.command({"check"});
  EXPECT_EQ(check.status, 1);
  EXPECT_THAT(check.err, ::testing::HasSubstr("the leg from waypoint 1 to waypoint 2 is partly in a keep-out box"));

  rig.start_simulator({"--start", "-0.5", "0", "0"});
  rig.start_daemon();
  ASSERT_TRUE(rig.reaches("ready"));
  EXPECT_THAT(rig.command({"start"}).err, ::testing::HasSubstr("A leg of the route passes through an obstacle"));
  EXPECT_EQ(rig.command({"home"}).status, 1);
  ASSERT_EQ(rig.command({"takeoff"}).status, 0);
  EXPECT_EQ(rig.command({"goto", "0.4", "0", "1"}).status, 1);
  EXPECT_EQ(rig.command({"goto", "0.9", "0.1", "1", "--wait"}).status, 0);
  EXPECT_EQ(rig.command({"home", "--wait"}).status, 0);
  const nlohmann::json status = rig.status();
  EXPECT_EQ(status["reason"], "returned_home");
  EXPECT_LT((vector_of(status["position"]) - Eigen::Vector3d(-0.5, 0, 0)).norm(), 0.1);
}

}  // namespace
}  // namespace tellonav::testing
