#include <gmock/gmock.h>

#include "support/rig.h"

namespace tellonav::testing {
namespace {

using ::testing::AllOf;
using ::testing::ContainsRegex;

/// With stand-ins for a Pi's own tools, which print these.
Result doctor(const Rig& rig, const std::string& throttled, const std::string& saving, const std::string& active) {
  for (const auto& [name, script] : {std::pair("vcgencmd", "echo throttled=" + throttled),
                                     {"iw", "echo Power save: " + saving},
                                     {"systemctl", "[ $1 = is-enabled ] && echo enabled || echo " + active}}) {
    std::filesystem::permissions(rig.dir.write(name, "#!/bin/sh\n" + script + "\n"), std::filesystem::perms::owner_all);
  }
  return run({"env", "PATH=" + rig.dir / "" + ":/usr/bin:/bin", binary_path("bin/tellonav"), "doctor", "--config",
              rig.config});
}

TEST(Doctor, FindsAHealthySetUpFineWithOrWithoutTheDaemon) {
  Rig rig;
  rig.start_simulator();
  ASSERT_TRUE(rig.simulator_starts());
  const auto healthy = AllOf(ContainsRegex("ok +power"), ContainsRegex("ok +Wi-Fi"), ContainsRegex("ok +unit"),
                             ContainsRegex("ok +files"), ContainsRegex("ok +camera +.*the pose is ok"),
                             ContainsRegex("ok +light"), ContainsRegex("ok +Tello +it answers"));
  EXPECT_THAT(doctor(rig, "0x0", "off", "inactive").out, healthy);
  rig.start_daemon();
  ASSERT_TRUE(rig.reaches("ready"));
  EXPECT_THAT(doctor(rig, "0x0", "off", "active").out, AllOf(healthy, ContainsRegex("held by the daemon")));
}

TEST(Doctor, NamesEachFaultWithItsRemedy) {
  Rig rig;
  rig.start_simulator({"--fault", "dark@0", "--fault", "link-loss@0"});
  ASSERT_TRUE(rig.simulator_starts());
  rig.dir.write("route.yaml", "waypoint: []\n");
  const Result result = doctor(rig, "0x50000", "on", "failed");
  EXPECT_EQ(result.status, 1);
  EXPECT_THAT(result.out,
              AllOf(ContainsRegex("BAD +power +under-voltage.*Charge"), ContainsRegex("BAD +Wi-Fi .*tellonav-wifi"),
                    ContainsRegex("BAD +unit .*journalctl"), ContainsRegex("BAD +files .*route.yaml:1"),
                    ContainsRegex("BAD +light .*exposure_s"), ContainsRegex("BAD +Tello")));
}

}  // namespace
}  // namespace tellonav::testing
