#include "config/route_file.h"

#include <fmt/core.h>

#include "config/node.h"
#include "geometry/angles.h"

namespace tellonav {
namespace {

constexpr std::size_t kMostWaypoints = 1000;
constexpr double kDefaultFenceMarginM = 1.0;

// A Tello cannot hold its place above 10 m, and its Wi-Fi reaches about 100 m. Beyond these, the unit is wrong.
constexpr double kMostHeightM = 15.0;
constexpr double kMostFenceM = 90.0;
constexpr double kLongestLegM = 40.0;
constexpr const char* kUseMetres = "If these are centimetres, write metres.";

double read_speed(const Node& node) { return node.number(0.02, 1.5, "metres a second, not centimetres,"); }

Waypoint read_waypoint(const Node& node) {
  node.allow_keys({"position", "yaw_deg", "hold_s", "speed", "look_at"});
  Waypoint waypoint{.position = node.require("position", "[0.7, -0.5, 1.1]").vector3()};
  if (const Node* yaw = node.find("yaw_deg")) waypoint.yaw_rad = radians(yaw->number(-360, 360, "degrees"));
  if (const Node* hold = node.find("hold_s")) waypoint.hold_s = hold->number(0, 86400, "seconds");
  if (const Node* speed = node.find("speed")) waypoint.speed_m_s = read_speed(*speed);
  if (const Node* look_at = node.find("look_at")) {
    if (waypoint.yaw_rad) look_at->fail("this waypoint has both yaw_deg and look_at. Keep one of them.");
    waypoint.look_at = look_at->vector3();
  }
  return waypoint;
}

Eigen::AlignedBox3d read_fence(const Node& node) {
  node.allow_keys({"min", "max"});
  const Eigen::AlignedBox3d fence(node.require("min", "[-2, -1.7, 0]").vector3(),
                                  node.require("max", "[2, 1.7, 2.2]").vector3());
  for (int axis = 0; axis < 3; ++axis) {
    const double size = fence.sizes()[axis];
    if (size <= 0.0) {
      node.fail(fmt::format("fence.min is not below fence.max in {} ({:g} and {:g}). Swap or correct them.",
                            "xyz"[axis], fence.min()[axis], fence.max()[axis]));
    }
    if (size > (axis == 2 ? 2 * kMostHeightM : kMostFenceM))
      node.fail(fmt::format("the fence is {:g} m across in {}. {}", size, "xyz"[axis], kUseMetres));
  }
  return fence;
}

void check_inside(const Node& node, std::size_t number, const Eigen::Vector3d& position,
                  const Eigen::AlignedBox3d& fence) {
  for (int axis = 0; axis < 3; ++axis) {
    const bool over = position[axis] >= fence.max()[axis];
    if (!over && position[axis] > fence.min()[axis]) continue;
    const double limit = over ? fence.max()[axis] : fence.min()[axis];
    const char* side = over ? "max" : "min";
    const double by = std::abs(position[axis] - limit);
    const char* where = axis == 2 ? (over ? "above" : "below") : "outside";
    const char* remedy = axis == 2 ? (over ? "Lower it or raise" : "Raise it or lower") : "Move it in or widen";
    node.fail(fmt::format("waypoint {} is {} the fence ({} {:g}, {} {:g}). {} fence.{}.{}", number,
                          by > 0 ? fmt::format("{:.3g} m {}", by, where) : "on", "xyz"[axis], position[axis], side,
                          limit, remedy, side, by > 10.0 ? std::string(" ") + kUseMetres : ""));
  }
}

}  // namespace

Route parse_route(const TextFile& file) {
  const Node root = parse_yaml(file);
  root.check_version();
  root.allow_keys(
      {"version", "speed", "tolerance", "fence", "waypoints", "repeat", "return_to_start", "blind_takeoff"});
  Route route;
  if (const Node* speed = root.find("speed")) route.speed_m_s = read_speed(*speed);
  if (const Node* node = root.find("tolerance"))
    route.tolerance_m = node->number(0.02, 1.0, "metres, not centimetres,");
  if (const Node* node = root.find("repeat")) route.laps = node->integer(1, 10000);
  if (const Node* node = root.find("return_to_start")) route.return_to_start = node->boolean();
  if (const Node* node = root.find("blind_takeoff")) route.blind_take_off = node->boolean();
  const Node* fence = root.find("fence");
  if (fence != nullptr) route.fence = read_fence(*fence);

  const Node& list = root.require("waypoints", "[{position: [0, 0, 1.1], hold_s: 5}]");
  for (const Node& node : list.list(kMostWaypoints)) {
    const Waypoint waypoint = read_waypoint(node);
    const std::size_t number = route.waypoints.size() + 1;
    if (fence != nullptr) {
      check_inside(node, number, waypoint.position, route.fence);
    } else {
      if (waypoint.position.z() > kMostHeightM)
        node.fail(fmt::format("waypoint {} is {:g} m high. {}", number, waypoint.position.z(), kUseMetres));
      route.fence.extend((waypoint.position.array() - kDefaultFenceMarginM).matrix());
      route.fence.extend((waypoint.position.array() + kDefaultFenceMarginM).matrix());
    }
    const double leg_m = number > 1 ? (waypoint.position - route.waypoints.back().position).norm() : 0.0;
    if (leg_m > kLongestLegM)
      node.fail(fmt::format("the leg to waypoint {} is {:.0f} m long. {}", number, leg_m, kUseMetres));
    route.waypoints.push_back(waypoint);
  }
  if (route.waypoints.empty())
    list.fail("there are no waypoints. List at least one, as in '- {position: [0, 0, 1.1]}'.");
  return route;
}

}  // namespace tellonav
