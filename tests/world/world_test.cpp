#include <gmock/gmock.h>

#include "config/map_file.h"
#include "config/route_file.h"
#include "geometry/angles.h"

namespace tellonav::testing {
namespace {

using Eigen::Vector3d;

const std::string kOneMarker = "dictionary: DICT_4X4_50\nmarkers: [{id: 0, size: 0.2, position: [2, 0, 1]}]\n";

World world_of(const std::string& yaml) {
  World world;
  parse_map({"map.yaml", kOneMarker + yaml}, &world);
  return world;
}

const std::string kRoomYaml =
    "fence: {min: [-2, -1, 0], max: [2, 1, 2]}\n"
    "places: {door: {position: [1.5, 0, 1], yaw_deg: 90}, \"Ann's: desk\": {position: [0, 0, 1]}}\n";

template <typename Error, typename Work>
void expect_error(Work work, const char* words) {
  EXPECT_THAT(work, ::testing::ThrowsMessage<Error>(::testing::HasSubstr(words)));
}

TEST(Airspace, TheFenceItselfIsOutsideAndItsFloorCanBeIgnored) {
  const Airspace airspace({Vector3d(-2, -1, 0.5), Vector3d(2, 1, 2)});
  EXPECT_NEAR(airspace.fence_clearance_m({1.9, 0, 1}), 0.1, 1e-12);
  EXPECT_FALSE(airspace.in_fence({2, 0, 1}) || airspace.in_fence({0, 0, 0}) || airspace.in_fence({0, NAN, 1}));
  EXPECT_TRUE(airspace.in_fence({0, 0, 0}, Airspace::Floor::ignored));
  EXPECT_EQ(airspace.fence_along({0, 0, 1}, {1, -2, 0}), 0.5);
  EXPECT_EQ(airspace.nearest_inside({5, 0, 0}, 0.25), Vector3d(1.75, 0, 0.75));
}

TEST(WorldFile, TheFenceAndThePlacesSurviveBeingWritten) {
  const World world = world_of(kRoomYaml);
  World again;
  parse_map({"again", format_map(parse_map({"m", kOneMarker}), "", "", world)}, &again);
  EXPECT_TRUE(again.fence->isApprox(*world.fence));
  EXPECT_NEAR(degrees(*again.places.at("door").yaw_rad), 90.0, 1e-9);
  EXPECT_EQ(again.places.at("Ann's: desk").position, Vector3d(0, 0, 1));
  EXPECT_FALSE(again.places.at("Ann's: desk").yaw_rad);
}

TEST(WorldFile, MistakesAreNamedWithTheirLine) {
  expect_error<InputError>([] { world_of("places: {door: {positon: [0, 0, 1]}}"); }, "map.yaml:3: unknown key");
  expect_error<InputError>([] { world_of("places: [door]"); }, "map.yaml:3: places must give each place by its name");
  expect_error<InputError>(
      [] { world_of("fence: {min: [0, 0, 0], max: [1, 1, 2]}\nplaces: {a: {position: [3, 0.5, 1]}}"); },
      "map.yaml:4: the place 'a' is 2 m outside the fence");
  expect_error<InputError>(
      [] {
        parse_route({"r", "waypoints:\n- place: dor"}, world_of(kRoomYaml));
      },
      "r:2: the map has no place 'dor'. Use one of: 'Ann's: desk', 'door'.");
}

TEST(WorldFile, AWaypointTakesThePositionAndYawOfItsPlace) {
  const Route route = parse_route({"r", "waypoints: [{place: door}, {place: door, yaw_deg: 0}]"}, world_of(kRoomYaml));
  EXPECT_EQ(route.waypoints[0].position, Vector3d(1.5, 0, 1));
  EXPECT_NEAR(degrees(*route.waypoints[0].yaw_rad), 90.0, 1e-9);
  EXPECT_EQ(route.waypoints[1].yaw_rad, 0.0);
}

TEST(WorldFile, ARoutesFenceCanOnlyNarrowTheMaps) {
  const World world = world_of(kRoomYaml);
  const std::string own = "fence: {min: [-9, -0.5, 0], max: [9, 0.5, 2]}\n";
  EXPECT_EQ(parse_route({"r", own + "waypoints: [{place: door}]"}, world).fence.max(), Vector3d(2, 0.5, 2));
  EXPECT_EQ(parse_route({"r", "waypoints: [{place: door}]"}, world).fence.max(), Vector3d(2, 1, 2));
  expect_error<OutsideRoomError>(
      [&] {
        parse_route({"r", own + "waypoints: [{position: [4, 0, 1]}]"}, world);
      },
      "r:2: waypoint 1 is 2 m outside the map's fence");
}

TEST(WorldFile, WithNoFenceInTheMapTheConfiguredOneHoldsForARouteThatStatesNone) {
  const Eigen::AlignedBox3d configured(Vector3d(-2, -1, 0), Vector3d(2, 1, 2));
  const std::string far = "waypoints: [{position: [4, 0, 1]}]";
  expect_error<OutsideRoomError>([&] { parse_route({"r", far}, {}, configured); }, "the configured route's fence");
  EXPECT_EQ(parse_route({"r", "fence: {min: [0, -1, 0], max: [5, 1, 2]}\n" + far}, {}, configured).fence.max().x(),
            5.0);
  EXPECT_EQ(parse_route({"r", far}).fence.max().x(), 5.0);
}

}  // namespace
}  // namespace tellonav::testing
