#include "cli/route_advice.h"

#include <fmt/core.h>

#include <utility>

#include "flight/rehearsal.h"
#include "geometry/angles.h"
#include "localize/visibility.h"

namespace tellonav::cli {
namespace {

using Eigen::Vector3d;

constexpr double kStepM = 0.1;
constexpr double kStepRad = radians(3.0);
constexpr std::size_t kMostWarnings = 12;

/// A charged battery by published logs: a quarter goes in the first minute, then a tenth in each.
double battery_life_s(int land_percent) {
  const double usable = 100.0 - land_percent;
  return usable <= 25.0 ? usable * 60.0 / 25.0 : 60.0 + (usable - 25.0) * 6.0;
}

std::string to_text(const Vector3d& p) { return fmt::format("({:.2f}, {:.2f}, {:.2f})", p.x(), p.y(), p.z()); }

class RouteWalker {
 public:
  explicit RouteWalker(const Setup& setup) : setup_(&setup), visibility_(setup.map, setup.camera_calibration()) {}

  RouteAdvice walk() {
    const Rehearsal rehearsal = rehearse(setup_->route, setup_->config.flight,
                                         [this](int waypoint, const Axes& place) { look(waypoint, place); });
    end_leg();
    advice_.length_m = rehearsal.length_m;
    advice_.duration_s = rehearsal.duration_s;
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

  void look(int waypoint, const Axes& place) {
    const Route& route = setup_->route;
    if (!looked_from_ && !route.blind_take_off &&
        view_from({place.x(), place.y(), route.floor_z()}, place[kYaw]).status != FixStatus::ok) {
      warn(
          "from the floor under waypoint 1 too few landmarks are in view to take off. Start it elsewhere, add low "
          "markers, or set blind_takeoff.");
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
    warn(fmt::format(
        "on the way {}, {}, too few landmarks are in view for a firm pose (down to {}). Add "
        "markers, or turn towards them.",
        waypoint_ == listed_count_ ? "home" : fmt::format("to waypoint {}", waypoint_ + 1), where, poor->fewest));
  }

  struct Stretch {
    Vector3d from;
    Vector3d to;
    int fewest;
  };

  const Setup* setup_;
  Visibility visibility_;
  RouteAdvice advice_;
  int hidden_warnings_ = 0;
  int listed_count_ = setup_->route.listed_count();
  int waypoint_ = 0;
  int laps_ = 0;
  std::optional<Axes> looked_from_;
  std::optional<Stretch> poor_;
};

}  // namespace

RouteAdvice advise(const Setup& setup) { return RouteWalker(setup).walk(); }

}  // namespace tellonav::cli
