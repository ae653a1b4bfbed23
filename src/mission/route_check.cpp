#include "mission/route_check.h"

#include <fmt/core.h>

#include <utility>

#include "flight/rehearsal.h"
#include "geometry/angles.h"
#include "localize/visibility.h"
#include "mission/offline_plan.h"
#include "mission/planner.h"

namespace tellonav {
namespace {

using Eigen::Vector3d;

constexpr double kStepM = 0.1;
constexpr double kStepRad = radians(3.0);
constexpr std::size_t kMaxWarnings = 12;
constexpr double kMaxTakeOffHeightM = 0.9;  // Published flights take off to between 0.6 and 0.9 m.

/// From three published logs of Tellos without a load. The fullest took off at 90 %. Each used 25 points in its first
/// minute, and 10 to 12 in each minute after that.
double battery_life_s(int land_percent) {
  const double usable = std::max(0.0, 90.0 - land_percent);
  return usable <= 25.0 ? usable * 60.0 / 25.0 : 60.0 + (usable - 25.0) * 60.0 / 12.0;
}

std::string to_text(const Vector3d& p) { return fmt::format("({:.2f}, {:.2f}, {:.2f})", p.x(), p.y(), p.z()); }

Pose level_camera(const FlightSettings& settings, const Vector3d& position, double yaw_rad) {
  return make_pose(rotation_from_rpy({0, 0, yaw_rad}), position) * settings.body_T_camera;
}

class RouteWalker {
 public:
  RouteWalker(const Route& route, const FlightSettings& settings, Visibility& visibility)
      : route_(&route), settings_(&settings), visibility_(&visibility) {}

  RouteCheck walk() {
    const Rehearsal rehearsal =
        rehearse(*route_, *settings_, [this](int waypoint, const Axes& place) { look(waypoint, place); });
    end_leg();
    check_.length_m = rehearsal.length_m;
    check_.duration_s = rehearsal.duration_s;
    if (hidden_warnings_ > 0)
      check_.warnings.push_back({fmt::format("and {} more stretches like these.", hidden_warnings_)});

    const int land_percent = settings_->limits.land_battery_percent;
    if (check_.duration_s > battery_life_s(land_percent)) {
      check_.warnings.push_back({fmt::format(
          "the route takes about {:.0f} s, and a charged battery is down to {} % after about {:.0f} s. Shorten it.",
          check_.duration_s, land_percent, battery_life_s(land_percent))});
    }
    return check_;
  }

 private:
  Fix view_from(const Vector3d& position, double yaw_rad) {
    return visibility_->next_along_path(level_camera(*settings_, position, yaw_rad));
  }

  void warn(std::string text, std::vector<Vector3d> places) {
    if (check_.warnings.size() < kMaxWarnings) {
      check_.warnings.push_back({std::move(text), std::move(places)});
    } else {
      ++hidden_warnings_;
    }
  }

  void look(int waypoint, const Axes& place) {
    const Route& route = *route_;
    if (!looked_from_ && !route.blind_take_off &&
        view_from({place.x(), place.y(), route.floor_z()}, place[kYaw]).status != FixStatus::ok) {
      warn(
          "from the floor under waypoint 1 too few landmarks are in view to take off. Start it elsewhere, add low "
          "markers, or set blind_takeoff.",
          {{place.x(), place.y(), route.floor_z()}});
    }
    if (waypoint != waypoint_) end_leg();
    // Of later laps, only the way from the last waypoint to the first is new.
    laps_ += static_cast<int>(waypoint < waypoint_);
    waypoint_ = waypoint;
    const bool is_new = laps_ == 0 || (laps_ == 1 && waypoint == 0) || waypoint == listed_count_;
    if (!is_new || (looked_from_ && (place - *looked_from_).head<3>().norm() < kStepM &&
                    std::abs(place[kYaw] - (*looked_from_)[kYaw]) < kStepRad))
      return;
    looked_from_ = place;
    const Fix fix = view_from(place.head<3>(), place[kYaw]);
    if (fix.status == FixStatus::ok) return;
    if (!poor_) poor_ = {place.head<3>(), place.head<3>(), fix.markers + fix.features};
    poor_->to = place.head<3>();
    poor_->fewest = std::min(poor_->fewest, fix.markers + fix.features);
  }

  void end_leg() {
    const std::optional<Stretch> poor = std::exchange(poor_, std::nullopt);
    if (!poor) return;
    const std::string where =
        poor->from == poor->to ? "at " + to_text(poor->to) : "from " + to_text(poor->from) + " to " + to_text(poor->to);
    warn(fmt::format("on the way {}, {}, too few landmarks are in view for a valid pose (down to {}). Add "
                     "markers, or turn towards them.",
                     waypoint_ == listed_count_ ? "home" : fmt::format("to waypoint {}", waypoint_ + 1), where,
                     poor->fewest),
         {poor->from, poor->to});
  }

  struct Stretch {
    Vector3d from;
    Vector3d to;
    int fewest;
  };

  const Route* route_;
  const FlightSettings* settings_;
  Visibility* visibility_;
  RouteCheck check_;
  int hidden_warnings_ = 0;
  int listed_count_ = route_->listed_count();
  int waypoint_ = 0;
  int laps_ = 0;
  std::optional<Axes> looked_from_;
  std::optional<Stretch> poor_;
};

/// For the first photo that is taken at whatever heading the drone took off with.
std::optional<RouteWarning> unaimed_photo_warning(const Route& route) {
  std::size_t listed = 0;
  for (const Waypoint& waypoint : route.waypoints) {
    if (waypoint.yaw_rad || waypoint.look_at || listed == route.actions.size()) break;
    if (!waypoint.listed || route.actions[listed++].photo.empty()) continue;
    return RouteWarning{fmt::format("waypoint {} takes a photo, but no heading has been set by then, so its photos "
                                    "will not line up from day to day. Give it yaw_deg or look_at.",
                                    listed),
                        {waypoint.position}};
  }
  return std::nullopt;
}

}  // namespace

RouteCheck check_route(const Route& route, const FlightSettings& settings, Visibility& visibility) {
  RouteCheck check = RouteWalker(route, settings, visibility).walk();
  const std::vector<RouteWarning> of_fence = fence_warnings(route);
  check.warnings.insert(check.warnings.begin(), of_fence.begin(), of_fence.end());
  std::vector<RouteWarning> of_obstacles = obstacle_warnings(route, settings.limits.clearance_m);
  if (route.return_to_start && planned_way_home(route, settings.limits.clearance_m).refusal != Reason::none)
    of_obstacles.push_back({"no path leads from the last waypoint back to the first, so it will land at the last.",
                            {route.waypoints.back().position}});
  check.warnings.insert(check.warnings.begin(), of_obstacles.begin(), of_obstacles.end());
  if (const auto unaimed = unaimed_photo_warning(route)) check.warnings.push_back(*unaimed);
  return check;
}

std::vector<RouteWarning> fence_warnings(const Route& route) {
  std::vector<RouteWarning> warnings;
  const double needed_m = route.floor_z() + kMaxTakeOffHeightM + kFenceMarginM;
  if (route.fence.max().z() < needed_m - 1e-9) {
    warnings.push_back(
        {fmt::format("the ceiling of the fence is at z = {:g}, but a Tello takes off to as much as {:g} m above the "
                     "floor, and lands if that is outside the fence. Raise fence.max to z = {:g} or more.",
                     route.fence.max().z(), kMaxTakeOffHeightM, needed_m)});
  }
  // The legs are straight, so the route is nearest to the fence at one of its points.
  const Airspace airspace = route.airspace();
  const auto clearance_m = [&](const Waypoint& w) {
    return std::min(airspace.fence_clearance_m(w.position) - kFenceMarginM,
                    w.position.z() - route.floor_z() - kFloorMarginM);
  };
  const auto nearest =
      std::min_element(route.waypoints.begin(), route.waypoints.end(),
                       [&](const Waypoint& a, const Waypoint& b) { return clearance_m(a) < clearance_m(b); });
  if (const std::string warning = fence_warning(airspace, route.floor_z(), nearest->position); !warning.empty()) {
    const auto before = std::count_if(route.waypoints.begin(), nearest, [](const Waypoint& w) { return w.listed; });
    warnings.push_back({fmt::format("{}waypoint {} {}", nearest->listed ? "" : "the curve to ",
                                    before % route.listed_count() + 1, warning),
                        {nearest->position}});
  }
  return warnings;
}

std::string fence_warning(const Airspace& airspace, double floor_z, const Vector3d& target) {
  constexpr double kRoundingM = 1e-6;
  if (target.z() - floor_z < kFloorMarginM - kRoundingM) {
    return fmt::format("is only {:.2f} m above the floor, and a Tello may not fly lower than {:g} m. Raise it.",
                       target.z() - floor_z, kFloorMarginM);
  }
  if (airspace.fence_clearance_m(target) >= kFenceMarginM - kRoundingM) return {};
  return fmt::format(
      "is only {:.2f} m from the fence. An ordinary error may take the drone outside, and then it lands. Keep {:g} m "
      "from the fence.",
      airspace.fence_clearance_m(target), kFenceMarginM);
}

std::vector<TightLeg> tight_legs_of(const Route& route, double clearance_m) {
  if (!route.obstacles) return {};
  const Obstacles& obstacles = *route.obstacles;
  const int count = route.listed_count();
  const std::vector<Waypoint>& points = route.waypoints;
  std::vector<TightLeg> legs;
  int listed = 0;
  for (std::size_t i = 0; i < points.size() + (route.laps > 1 ? 1 : 0); ++i) {
    const Vector3d& from = points[i > 0 ? i - 1 : 0].position;
    const Waypoint& to = points[i % points.size()];
    const int waypoint = listed % count;
    const int before = listed > 0 ? (listed - 1) % count : 0;
    listed += static_cast<int>(to.listed);
    if (obstacles.is_clear(from, to.position, clearance_m)) continue;
    const Vector3d position = obstacles.tightest_on(from, to.position);
    const auto same = std::find_if(legs.begin(), legs.end(),
                                   [&](const TightLeg& leg) { return leg.waypoint == waypoint && leg.from == before; });
    if (same == legs.end()) {
      legs.push_back({waypoint, before, position});
    } else if (obstacles.distance_m(position) < obstacles.distance_m(same->position)) {
      same->position = position;
    }
  }
  return legs;
}

std::vector<RouteWarning> obstacle_warnings(const Route& route, double clearance_m) {
  std::vector<RouteWarning> warnings;
  for (const TightLeg& leg : tight_legs_of(route, clearance_m)) {
    const double distance_m = route.obstacles->distance_m(leg.position);
    const Obstruction what = route.obstacles->obstruction(leg.position, clearance_m);
    std::string text = fmt::format(
        "{} is {} {}, at {}. {}",
        leg.from == leg.waypoint
            ? fmt::format("waypoint {}", leg.waypoint + 1)
            : fmt::format("the leg from waypoint {} to waypoint {}", leg.from + 1, leg.waypoint + 1),
        distance_m < 0.005 ? (leg.from == leg.waypoint ? "in" : "partly in")
                           : fmt::format("only {:.2f} m from", distance_m),
        what == Obstruction::keep_out
            ? "a keep-out box"
            : (what == Obstruction::occupied ? "an obstacle" : "space that the map does not know to be free"),
        to_text(leg.position),
        route.obstacles->obstruction(leg.position, kMinClearanceM) != Obstruction::none
            ? "The route will be refused. Move it, or add the corners that `tellonav plan` gives."
            : fmt::format("Keep limits.clearance, {:g} m, from it.", clearance_m));
    warnings.push_back({std::move(text), {leg.position}});
  }
  if (const std::size_t count = warnings.size(); count > kMaxWarnings) {
    warnings.resize(kMaxWarnings);
    warnings.push_back({fmt::format("and {} more legs like these.", count - kMaxWarnings)});
  }
  return warnings;
}

std::vector<RouteWarning> place_warnings(const World& world, double clearance_m) {
  std::vector<RouteWarning> warnings;
  for (const auto& [name, place] : world.places) {
    if (!world.obstacles || world.obstacles->obstruction(place.position, clearance_m) == Obstruction::none) continue;
    std::string shown = name;
    std::replace_if(
        shown.begin(), shown.end(), [](unsigned char c) { return c < ' '; }, '?');
    warnings.push_back(
        {fmt::format(
             "the place '{}' is within limits.clearance of an obstacle or of unknown space, so goto will refuse it.",
             shown),
         {place.position}});
  }
  return warnings;
}

bool expects_pose(Visibility& visibility, const FlightSettings& settings, const Vector3d& position, double yaw_rad) {
  return visibility.from(level_camera(settings, position, yaw_rad)).status == FixStatus::ok;
}

}  // namespace tellonav
