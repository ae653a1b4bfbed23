#include "telemetry/scene.h"

#include <fmt/core.h>

#include "landmarks/features/feature_map.h"
#include "landmarks/landmark_map.h"
#include "world/plan_view.h"

namespace tellonav {
namespace {

constexpr std::size_t kPartBytes = 200;
constexpr int kMinTurnsInARound = 16;
constexpr unsigned kTurnsForEachView = 5;
constexpr std::size_t kMaxSceneMarkers = 400;
constexpr std::size_t kMaxScenePathPoints = 1000;
constexpr std::size_t kCornerPoints = 48;
constexpr std::size_t kMaxSceneFeatures = 500;
constexpr std::size_t kMaxScenePatches = 250;  // In each view.

std::string centimetres(const Eigen::Vector3d& p) {
  return fmt::format("{},{},{}", std::llround(100 * p.x()), std::llround(100 * p.y()), std::llround(100 * p.z()));
}

template <typename Item, typename Describe>
std::string list_of(const std::vector<Item>& items, std::size_t most, Describe describe) {
  const std::size_t count = std::min(most, items.size());
  std::string text = "[";
  for (std::size_t i = 0; i < count; ++i)
    text += (i > 0 ? ",[" : "[") + describe(items[i * items.size() / count]) + "]";
  return text + "]";
}

std::string describe_areas(const Route& route, double clearance_m) {
  if (!route.obstacles) return {};
  const auto describe = [](const AreaPatch& patch) {
    const Eigen::AlignedBox2d& box = patch.box;
    return fmt::format("{},{},{},{},{}", static_cast<int>(patch.area), std::llround(100 * box.min().x()),
                       std::llround(100 * box.min().y()), std::llround(100 * box.max().x()),
                       std::llround(100 * box.max().y()));
  };
  const PlanView view = plan_view_of(*route.obstacles, route.usual_height_m(), clearance_m, kMaxScenePatches);
  return fmt::format(",{},{}", list_of(view.above, view.above.size(), describe),
                     list_of(view.side, view.side.size(), describe));
}

}  // namespace

std::string describe_map(const LandmarkMap& map, const Route& route, double clearance_m) {
  const auto marker = [](const Marker& m) {
    return fmt::format("{},{},{},{}", m.id, centimetres(m.centre()), centimetres(m.corners[1] - m.corners[0]),
                       centimetres(m.corners[1] - m.corners[2]));
  };
  const auto feature = [](const MapPoint& point) { return centimetres(point.position.cast<double>()); };
  return fmt::format("[{},{}{}]", list_of(map.markers(), kMaxSceneMarkers, marker),
                     map.features() != nullptr ? list_of(map.features()->points, kMaxSceneFeatures, feature) : "[]",
                     describe_areas(route, clearance_m));
}

std::string describe_route(const Route& route) {
  const std::vector<Eigen::Vector3d> listed = route.listed_places();
  std::vector<Eigen::Vector3d> path;  // Of one lap, with every third point of a curve.
  const std::size_t count =
      std::min(route.waypoints.size(), route.waypoints.size() / route.unrolled_laps + kCornerPoints);
  for (std::size_t i = 0; i < count; ++i) {
    const Eigen::Vector3d& place = route.waypoints[i].position;
    const auto is_far = [&](std::size_t j) { return j >= count || (route.waypoints[j].position - place).norm() > 0.1; };
    if (i % 3 == 0 || route.waypoints[i].listed || is_far(i - 1) || is_far(i + 1)) path.push_back(place);
  }
  return fmt::format("[[[{}],[{}]],{}{}]", centimetres(route.fence.min()), centimetres(route.fence.max()),
                     list_of(listed, listed.size(), centimetres),
                     path == listed ? "" : "," + list_of(path, kMaxScenePathPoints, centimetres));
}

void SceneSender::set(std::string map_text, const Route& route) {
  map_text_ = std::move(map_text);
  set_route(route);
}

void SceneSender::set_route(const Route& route) {
  text_ = fmt::format("[{},{}]", describe_route(route), map_text_);
  id_ = std::hash<std::string>()(text_) % 1000000000;
  turn_ = 0;
}

ScenePart SceneSender::next() {
  const int parts = static_cast<int>((text_.size() + kPartBytes - 1) / kPartBytes);
  if (++calls_ % kTurnsForEachView == 0) return {};
  const int part = turn_;
  turn_ = (turn_ + 1) % std::max(parts, kMinTurnsInARound);
  if (part >= parts) return {};
  return {id_, part, parts, std::string_view(text_).substr(part * kPartBytes, kPartBytes)};
}

}  // namespace tellonav
