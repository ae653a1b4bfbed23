#include "config/floor_check.h"

#include <fmt/core.h>

#include <algorithm>

#include "landmarks/features/feature_map.h"

namespace tellonav {
namespace {

constexpr double kFloorToleranceM = 0.05;  // A guess at how far under the floor a map may put what lies on it.
constexpr int kPointsPerStray = 10;        // A guess: up to one mapped point in ten is noise or a reflection.

bool has_room_under_zero(const LandmarkMap& map, const World& world) {
  if (world.fence && world.fence->min().z() < -kFloorToleranceM) return true;
  // A marker at z = 0 is on the floor only if it faces up.
  const auto is_low = [](const Marker& marker) {
    return marker.centre().z() < (marker.normal().z() > 0.5 ? -kFloorToleranceM : kFloorToleranceM);
  };
  if (std::any_of(map.markers().begin(), map.markers().end(), is_low)) return true;
  if (map.features() == nullptr) return false;
  const std::vector<MapPoint>& points = map.features()->points;
  const auto low = std::count_if(points.begin(), points.end(),
                                 [](const MapPoint& point) { return point.position.z() < -kFloorToleranceM; });
  return kPointsPerStray * low > std::ssize(points);
}

}  // namespace

std::optional<std::string> under_floor_warning(const Route& route, const LandmarkMap& map, const World& world) {
  const auto under = std::find_if(route.waypoints.begin(), route.waypoints.end(),
                                  [](const Waypoint& waypoint) { return waypoint.position.z() <= 0.0; });
  if (under == route.waypoints.end() || has_room_under_zero(map, world)) return std::nullopt;
  const auto before = std::count_if(route.waypoints.begin(), under, [](const Waypoint& w) { return w.listed; });
  return fmt::format(
      "{}: waypoint {} is at z = {:g}, which seems to be on or below the floor: nothing in the map is under z = 0. "
      "Give heights as positive numbers, because z is up. If the floor is lower, give the map a fence that reaches it.",
      route.name, before % route.listed_count() + 1, under->position.z());
}

}  // namespace tellonav
