#include "config/route_file.h"

#include <fmt/core.h>

#include <utility>

#include "config/node.h"
#include "config/world_file.h"
#include "flight/curves.h"
#include "geometry/angles.h"
#include "mission/route_check.h"

namespace tellonav {
namespace {

constexpr std::size_t kMaxWaypoints = 1000;
constexpr std::size_t kMaxPoints = 10000;  // With those of curves.
constexpr int kMaxMarks = 5 * kMaxPoints;  // A point of a spline has one, and a full waypoint in JSON about 25.
constexpr double kSamePlaceM = 0.005;
constexpr double kDefaultFenceMarginM = 1.0;
constexpr double kLeastActionS = 1.0;  // About what choosing a photo takes. The mission adds any more that is needed.
constexpr double kLongestLegM = 40.0;  // A guess: longer than any room, so the unit is wrong.

double read_speed(const Node& node) { return node.number(0.02, kMaxSpeedM_S, "metres a second, not centimetres,"); }

double read_radius(const Node& node, double least_m) { return node.number(least_m, 20.0, "metres, not centimetres,"); }

Curve read_circle(const Node& node, const Eigen::Vector3d* from) {
  node.allow_keys({"centre", "center", "radius", "turns", "clockwise", "from_deg"});
  const Eigen::Vector3d centre =
      (node.find("center") != nullptr ? *node.find("center") : node.require("centre", "[0, 0, 1.1]")).vector3();
  const double radius_m = read_radius(node.require("radius", "0.8"), 0.1);
  const Node* turns = node.find("turns");
  const Node* clockwise = node.find("clockwise");
  const Node* from_deg = node.find("from_deg");
  const double nearest_rad = from != nullptr ? std::atan2(from->y() - centre.y(), from->x() - centre.x()) : 0.0;
  return arc_around(centre, radius_m,
                    from_deg != nullptr ? radians(from_deg->number(-360, 360, "degrees")) : nearest_rad,
                    radians(clockwise != nullptr && clockwise->boolean() ? -360.0 : 360.0) *
                        (turns != nullptr ? turns->number(0.01, 100, "turns") : 1.0));
}

Curve read_spline(const Node& node, const Eigen::Vector3d* from) {
  Curve knots;
  if (from != nullptr) knots.push_back(*from);
  for (const Node& knot : node.list(kMaxWaypoints)) {
    const double leg_m = knots.empty() ? 1.0 : (knot.vector3() - knots.back()).norm();
    if (leg_m > kLongestLegM) knot.fail(fmt::format("this point is {:.0f} m from the last. {}", leg_m, kUseMetres));
    if (leg_m > kSamePlaceM) knots.push_back(knot.vector3());
  }
  if (knots.size() < 2)
    node.fail("a spline needs two places or more. Write them like [[0, 0, 1], [1, 0.5, 1], [2, 0, 1]].");
  return spline_through(knots);
}

/// Null if the entry names none.
const Place* read_named_place(const Node& entry, const World& world) {
  const Node* name = entry.find("place");
  if (name == nullptr) return nullptr;
  if (const auto place = world.places.find(name->text()); place != world.places.end()) return &place->second;
  name->fail(describe_unknown_place(name->text(), world));
}

/// The points of an entry, from the end of the one before it.
Curve read_points(const Node& node, const Eigen::Vector3d* from, const World& world) {
  node.allow_keys({"position", "place", "circle", "spline", "yaw_deg", "hold_s", "speed", "look_at", "corner_radius",
                   "photo", "scan", "on_failure"});
  const Node* circle = node.find("circle");
  const Node* spline = node.find("spline");
  const Place* place = read_named_place(node, world);
  if (int{circle != nullptr} + int{spline != nullptr} + int{place != nullptr} + int{node.find("position") != nullptr} >
      1)
    node.fail("an entry is one position, place, circle or spline. Start the next with '- '.");
  if (place != nullptr) return {place->position};
  if (circle == nullptr && spline == nullptr) return {node.require("position", "[0.7, -0.5, 1.1]").vector3()};
  Curve places = circle != nullptr ? read_circle(*circle, from) : read_spline(*spline, from);
  if (from != nullptr && (places[0] - *from).norm() < kSamePlaceM) places.erase(places.begin());
  return places;
}

/// All but its position.
Waypoint read_waypoint(const Node& node, const World& world) {
  Waypoint waypoint;
  if (const Node* yaw = node.find("yaw_deg")) waypoint.yaw_rad = radians(yaw->number(-360, 360, "degrees"));
  if (const Node* hold = node.find("hold_s")) waypoint.hold_s = hold->number(0, 86400, "seconds");
  if (const Node* speed = node.find("speed")) waypoint.speed_m_s = read_speed(*speed);
  if (const Node* look_at = node.find("look_at")) {
    if (waypoint.yaw_rad) look_at->fail("this waypoint has both yaw_deg and look_at. Keep one of them.");
    waypoint.look_at = look_at->vector3();
  }
  if (const Place* place = read_named_place(node, world); place != nullptr && !waypoint.yaw_rad && !waypoint.look_at)
    waypoint.yaw_rad = place->yaw_rad;
  return waypoint;
}

Actions read_actions(const Node& node, const Node& root) {
  Actions actions;
  if (const Node* photo = node.find("photo")) {
    actions.photo = photo->text();
    if (!is_photo_name(actions.photo)) photo->fail(kPhotoNameRule);
  }
  if (const Node* scan = node.find("scan")) actions.scan = scan->boolean();
  for (const Node* rule : {root.find("on_failure"), node.find("on_failure")}) {
    if (rule != nullptr) actions.on_failure = static_cast<Actions::OnFailure>(rule->choice(Actions::kRules));
  }
  return actions;
}

/// The fences that a route must stay within.
struct Fences {
  std::optional<Eigen::AlignedBox3d> own;
  std::optional<Eigen::AlignedBox3d> room;
  std::string_view room_name;

  void check(const Node& node, const std::string& subject, const Eigen::Vector3d& position) const {
    if (const std::string outside = own ? describe_outside(position, *own, "the fence") : ""; !outside.empty())
      node.fail(subject + " " + outside);
    if (const std::string outside = room ? describe_outside(position, *room, room_name) : ""; !outside.empty())
      throw OutsideRoomError(*node.file, node.line, subject + " " + outside);
  }
};

/// `radii_m` has one for each waypoint. The arc's middle takes the corner's number, and its halves the two legs'
/// settings.
void round_corners(const Node& where, const std::vector<double>& radii_m, Route& route) {
  if (std::all_of(radii_m.begin(), radii_m.end(), [](double radius_m) { return radius_m == 0.0; })) return;
  const std::vector<Waypoint> lap = std::exchange(route.waypoints, {});
  route.unrolled_laps = std::exchange(route.laps, 1);
  const std::size_t count = lap.size() * route.unrolled_laps;
  // A lap may end where the next begins.
  const auto same_place = [&](std::size_t i, std::size_t j) {
    return (lap[i % lap.size()].position - lap[j % lap.size()].position).norm() < kSamePlaceM;
  };
  for (std::size_t i = 0; i < count && route.waypoints.size() <= kMaxPoints; ++i) {
    const Waypoint& here = lap[i % lap.size()];
    const Waypoint& next = lap[(i + 1) % lap.size()];
    const bool is_doubled = i + 2 < count && same_place(i, i + 1) && next.hold_s == 0.0;
    const Waypoint& onward = is_doubled ? lap[(i + 2) % lap.size()] : next;
    const Curve arc = i == 0 || i + 1 == count || here.hold_s > 0.0
                          ? Curve{here.position}
                          : rounded_corner(lap[(i - 1) % lap.size()].position, here.position, onward.position,
                                           radii_m[i % lap.size()]);
    for (std::size_t k = 0; k < arc.size(); ++k) {
      Waypoint& point = route.waypoints.emplace_back(2 * k < arc.size() ? here : onward);
      point.position = arc[k];
      point.listed = (k == arc.size() / 2 && here.listed) || (k == arc.size() / 2 + 1 && is_doubled && next.listed);
      if (arc.size() > 1) point.hold_s = 0.0;
    }
    i += static_cast<std::size_t>(is_doubled && arc.size() > 1);
  }
  if (route.waypoints.size() > kMaxPoints)
    where.fail(
        fmt::format("with its corners rounded in every lap, the route has over {} points. Lower repeat.", kMaxPoints));
}

}  // namespace

bool is_photo_name(std::string_view name) {
  return !name.empty() && name.size() <= Actions::kMaxNameBytes &&
         std::none_of(name.begin(), name.end(), [](unsigned char c) { return c < ' '; });
}

Route parse_route(const TextFile& file, const World& world, const std::optional<Eigen::AlignedBox3d>& default_fence) {
  const Node root = parse_yaml(file, kMaxMarks);
  root.check_version();
  root.allow_keys({"version", "speed", "tolerance", "fence", "waypoints", "repeat", "return_to_start", "blind_takeoff",
                   "corner_radius", "on_failure"});
  Route route;
  route.name = file.name;
  if (const Node* speed = root.find("speed")) route.speed_m_s = read_speed(*speed);
  if (const Node* node = root.find("tolerance"))
    route.tolerance_m = node->number(0.02, 1.0, "metres, not centimetres,");
  if (const Node* node = root.find("repeat")) route.laps = node->integer(1, 10000);
  if (const Node* node = root.find("return_to_start")) route.return_to_start = node->boolean();
  if (const Node* node = root.find("blind_takeoff")) route.blind_take_off = node->boolean();
  Fences fences{.room = world.fence, .room_name = "the map's fence"};
  if (const Node* node = root.find("fence")) fences.own = read_fence(*node);
  if (!fences.own && !fences.room) fences = {.room = default_fence, .room_name = "the configured route's fence"};
  route.states_fence = fences.own.has_value();
  route.fence = fences.own.value_or(fences.room.value_or(route.fence));
  if (fences.room) route.fence.clamp(*fences.room);

  const Node& list = root.require("waypoints", "[{position: [0, 0, 1.1], hold_s: 5}]");
  std::vector<double> radii_m;
  std::size_t number = 0;
  for (const Node& node : list.list(kMaxWaypoints)) {
    const Curve places = read_points(node, number++ > 0 ? &route.waypoints.back().position : nullptr, world);
    Waypoint entry = read_waypoint(node, world);
    if (route.actions.emplace_back(read_actions(node, root)).any()) {
      entry.hold_s = std::max(entry.hold_s, kLeastActionS);
      if (route.text.empty()) route.text = file.text;
    }
    for (const Eigen::Vector3d& place : places) {
      if (fences.own || fences.room) {
        fences.check(node, fmt::format("{}waypoint {}", places.size() > 1 ? "the curve of " : "", number), place);
      } else {
        if (place.z() > kMaxHeightM)
          node.fail(fmt::format("waypoint {} is {:g} m high. {}", number, place.z(), kUseMetres));
        route.fence.extend((place.array() - kDefaultFenceMarginM).matrix());
        route.fence.extend((place.array() + kDefaultFenceMarginM).matrix());
      }
      const double leg_m = route.waypoints.empty() ? 0.0 : (place - route.waypoints.back().position).norm();
      if (leg_m > kLongestLegM)
        node.fail(fmt::format("the leg to waypoint {} is {:.0f} m long. {}", number, leg_m, kUseMetres));
      Waypoint& point = route.waypoints.emplace_back(entry);
      point.position = place;
      point.listed = &place == &places.back();
      if (!point.listed) point.hold_s = 0.0;
    }
    if (route.waypoints.size() > kMaxPoints)
      node.fail(fmt::format("with its curves, the route has over {} points. Shorten it, or use repeat.", kMaxPoints));
    const Node* radius =
        node.find("corner_radius") != nullptr ? node.find("corner_radius") : root.find("corner_radius");
    radii_m.resize(route.waypoints.size());
    if (radius != nullptr && places.size() == 1) radii_m.back() = read_radius(*radius, 0.0);
  }
  if (route.waypoints.empty())
    list.fail("there are no waypoints. List at least one, as in '- {position: [0, 0, 1.1]}'.");
  if (route.text.empty()) route.actions.clear();
  round_corners(list, radii_m, route);
  route.obstacles = world.obstacles;
  route.is_blocked = !tight_legs_of(route, kMinClearanceM).empty();
  return route;
}

}  // namespace tellonav
