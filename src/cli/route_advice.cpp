#include "cli/route_advice.h"

#include <fmt/core.h>

#include "flight/controller.h"
#include "geometry/angles.h"
#include "localize/visibility.h"

namespace tellonav::cli {
namespace {

using Eigen::Vector3d;

constexpr double kStepM = 0.1;
constexpr double kStepRad = radians(3.0);
constexpr double kTurnRate = radians(30.0);
constexpr double kTakeOffAndLandingS = 10.0;
constexpr double kStopS = 1.0;

constexpr std::size_t kMostWarnings = 12;

/// A charged battery by published logs: a quarter goes in the first minute, then a tenth in each.
double battery_life_s(int land_percent) {
  const double usable = 100.0 - land_percent;
  return usable <= 25.0 ? usable * 60.0 / 25.0 : 60.0 + (usable - 25.0) * 6.0;
}

std::string to_text(const Vector3d& p) { return fmt::format("({:.2f}, {:.2f}, {:.2f})", p.x(), p.y(), p.z()); }

class RouteWalker {
 public:
  explicit RouteWalker(const Setup& setup)
      : setup_(&setup),
        visibility_(setup.map, setup.camera_calibration()),
        position_(setup.route.waypoints.front().position) {}

  RouteAdvice walk() {
    const Route& route = setup_->route;
    yaw_rad_ = goal_yaw(route.waypoints.front(), position_);
    if (!route.blind_take_off &&
        view_from({position_.x(), position_.y(), route.floor_z()}, yaw_rad_).status != FixStatus::ok) {
      warn(
          "from the floor under waypoint 1 too few landmarks are in view to take off. Start it elsewhere, add low "
          "markers, or set blind_takeoff.");
    }
    for (std::size_t i = 0; i < route.waypoints.size(); ++i) fly_to(i, true);
    if (route.laps > 1) {
      const RouteAdvice first_lap = advice_;
      for (std::size_t i = 0; i < route.waypoints.size(); ++i) fly_to(i, i == 0);
      advice_.length_m += (route.laps - 2) * (advice_.length_m - first_lap.length_m);
      advice_.duration_s += (route.laps - 2) * (advice_.duration_s - first_lap.duration_s);
    }
    if (route.return_to_start) fly_to(0, route.laps == 1);
    advice_.duration_s += kTakeOffAndLandingS;
    if (hidden_warnings_ > 0)
      advice_.warnings.push_back(fmt::format("and {} more stretches like these.", hidden_warnings_));

    const int land_percent = setup_->config.flight.limits.land_battery_percent;
    if (advice_.duration_s > battery_life_s(land_percent)) {
      advice_.warnings.push_back(fmt::format(
          "the route takes about {:.0f} s, and a full battery is down to {} % after about {:.0f} s. Shorten it.",
          advice_.duration_s, land_percent, battery_life_s(land_percent)));
    }
    return advice_;
  }

 private:
  double goal_yaw(const Waypoint& target, const Vector3d& from) const {
    if (target.look_at) return std::atan2(target.look_at->y() - from.y(), target.look_at->x() - from.x());
    return target.yaw_rad.value_or(yaw_rad_);
  }

  Fix view_from(const Vector3d& position, double yaw_rad) {
    return visibility_.from(make_pose(rotation_from_rpy({0, 0, yaw_rad}), position) *
                            setup_->config.flight.body_T_camera);
  }

  void warn(std::string warning) {
    if (advice_.warnings.size() < kMostWarnings) {
      advice_.warnings.push_back(std::move(warning));
    } else {
      ++hidden_warnings_;
    }
  }

  void fly_to(std::size_t index, bool look) {
    const Waypoint& target = setup_->route.waypoints[index];
    const FlightSettings& flight = setup_->config.flight;
    const Vector3d from = position_;
    const Vector3d leg = target.position - from;
    const double travel_s = std::max(leg.norm() / target.speed_m_s.value_or(setup_->route.speed_m_s),
                                     std::abs(leg.z()) / (0.8 * top_speed(flight.dynamics.vertical, flight.limits)));
    const double turn_rad = std::abs(wrap_angle(goal_yaw(target, target.position) - yaw_rad_));
    const double leg_s = std::max({travel_s, turn_rad / kTurnRate, 1e-3});
    advice_.length_m += leg.norm();
    advice_.duration_s += leg_s + kStopS + target.hold_s;

    const int steps = 1 + static_cast<int>(std::max(leg.norm() / kStepM, turn_rad / kStepRad));
    std::optional<Vector3d> poor_from;
    Vector3d poor_to = from;
    int fewest = 0;
    for (int step = 1; step <= steps; ++step) {
      const double dt = leg_s / steps;
      position_ = from + leg * std::min(1.0, step * dt / std::max(travel_s, 1e-3));
      yaw_rad_ += std::clamp(wrap_angle(goal_yaw(target, position_) - yaw_rad_), -kTurnRate * dt, kTurnRate * dt);
      if (!look) continue;
      const Fix fix = view_from(position_, yaw_rad_);
      if (fix.status == FixStatus::ok) continue;
      fewest = poor_from ? std::min(fewest, fix.markers + fix.features) : fix.markers + fix.features;
      poor_from = poor_from.value_or(position_);
      poor_to = position_;
    }
    if (!poor_from) return;
    const std::string where =
        *poor_from == poor_to ? "at " + to_text(poor_to) : "from " + to_text(*poor_from) + " to " + to_text(poor_to);
    warn(
        fmt::format("on the way to waypoint {}, {}, too few landmarks are in view for a firm pose (down to {}). Add "
                    "markers, or turn towards them.",
                    index + 1, where, fewest));
  }

  const Setup* setup_;
  Visibility visibility_;
  RouteAdvice advice_;
  int hidden_warnings_ = 0;
  Vector3d position_;
  double yaw_rad_ = 0.0;
};

}  // namespace

RouteAdvice advise(const Setup& setup) { return RouteWalker(setup).walk(); }

}  // namespace tellonav::cli
