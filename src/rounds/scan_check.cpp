#include "rounds/scan_check.h"

#include <fmt/core.h>

#include "flight/rehearsal.h"
#include "rounds/surfaces.h"

namespace tellonav {
namespace {

constexpr double kMinModulePx = 3.0;     // The benchmark `labels` measures what is read at this size.
constexpr double kModulesPerBlur = 1.5;  // A guess: a module must be this much wider than the motion's blur.
constexpr double kLookEveryM = 0.1;
constexpr int kQrModules = 21;  // The smallest QR code.
constexpr int kEanModules = 95;

std::string describe_scan(int waypoint, std::vector<double> distances_m, double speed_m_s, const Setup& setup) {
  std::sort(distances_m.begin(), distances_m.end());
  const double distance_m = distances_m.empty() ? 1.0 : distances_m[distances_m.size() / 2];
  const double module_m = std::max(kMinModulePx * distance_m / setup.camera_calibration().fx,
                                   kModulesPerBlur * speed_m_s * setup.config.camera.exposure_s);
  return fmt::format(
      "to waypoint {}: {}, it reads modules of {:.1f} mm or more: a short QR code of {:.0f} cm, an EAN-13 of {:.0f} cm",
      waypoint + 1,
      distances_m.empty() ? "the map knows no surface ahead. At 1 m"
                          : fmt::format("at the {:.1f} m of the surface ahead", distance_m),
      1000 * module_m, std::ceil(100 * kQrModules * module_m), std::ceil(100 * kEanModules * module_m));
}

}  // namespace

std::vector<std::string> describe_scans(const Setup& setup) {
  struct Leg {
    std::vector<double> distances_m;
    std::optional<Eigen::Vector3d> looked_from;
  };
  const Route& route = setup.route;
  std::map<int, Leg> legs;
  for (int i = 0; i < std::ssize(route.actions); ++i) {
    if (route.actions[i].scan) legs[i] = {};
  }
  if (legs.empty()) return {};
  rehearse(route, setup.config.flight, [&](int waypoint, const Axes& place) {
    const auto entry = legs.find(waypoint);
    if (entry == legs.end()) return;
    Leg& leg = entry->second;
    if (leg.looked_from && (place.head<3>() - *leg.looked_from).norm() < kLookEveryM) return;
    leg.looked_from = place.head<3>();
    const Pose camera =
        make_pose(rotation_from_rpy({0.0, 0.0, place[kYaw]}), place.head<3>()) * setup.config.flight.body_T_camera;
    if (const auto hit = surface_along(setup, camera.translation(), camera.linear().col(2)))
      leg.distances_m.push_back((*hit - camera.translation()).norm());
  });
  std::vector<std::string> lines;
  lines.reserve(legs.size());
  for (const auto& [waypoint, leg] : legs) {
    const double speed_m_s = route.waypoints[route.step_of(waypoint)].speed_m_s.value_or(route.speed_m_s);
    lines.push_back(describe_scan(waypoint, leg.distances_m, speed_m_s, setup));
  }
  return lines;
}

}  // namespace tellonav
