#include "mission/route_check.h"

#include <gmock/gmock.h>

#include "config/route_file.h"
#include "localize/visibility.h"
#include "support/flights.h"

namespace tellonav::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;

std::vector<std::string> warnings_for(const std::string& yaml) {
  const Setup setup = example_setup();
  Visibility visibility(setup.map, setup.camera_calibration());
  std::vector<std::string> texts;
  for (const RouteWarning& warning : check_route(parse_route({"r", yaml}), setup.config.flight, visibility).warnings)
    texts.push_back(warning.text);
  return texts;
}

TEST(RouteCheck, TheExampleRoutesLeaveRoomInTheirFences) {
  for (const char* name : {"square", "hover", "tour", "curves"})
    EXPECT_THAT(fence_warnings(example_setup(name).route), ::testing::IsEmpty()) << name;
}

TEST(RouteCheck, ItWarnsOfACeilingThatATakeOffBreaks) {
  EXPECT_THAT(warnings_for("fence: {min: [-2, -2, 0], max: [2, 2, 0.7]}\nwaypoints: [{position: [0, 0, 0.45]}]"),
              Contains(HasSubstr("the ceiling of the fence is at z = 0.7")));
}

TEST(RouteCheck, ItWarnsOfAFenceOrAFloorThatIsTooNear) {
  const std::string fence = "fence: {min: [-1.1, -2, -1], max: [2, 2, 2]}\n";
  EXPECT_THAT(warnings_for(fence + "waypoints: [{position: [0, 0, 1]}, {position: [-1, 0, 1]}]"),
              Contains(HasSubstr("waypoint 2 is only 0.10 m from the fence")));
  EXPECT_THAT(warnings_for(fence + "waypoints: [{circle: {centre: [0, 0, 1], radius: 1}}]"),
              Contains(HasSubstr("the curve to waypoint 1 is only 0.10 m from the fence")));
  EXPECT_THAT(warnings_for(fence + "waypoints: [{position: [0, 0, 0.1]}]"), Contains(HasSubstr("above the floor")));
}

TEST(RouteCheck, ItWarnsOfARouteThatOutlastsABattery) {
  for (const char* yaml : {"repeat: 30\nwaypoints: [{position: [-1, 0, 1]}, {position: [1, 0, 1]}]",
                           "waypoints: [{position: [0, 0, 1], hold_s: 300}]"})
    EXPECT_THAT(warnings_for(yaml), Contains(HasSubstr("battery"))) << yaml;
}

}  // namespace
}  // namespace tellonav::testing
