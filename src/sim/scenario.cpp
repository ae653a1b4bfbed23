#include "sim/scenario.h"

#include <algorithm>

namespace tellonav::sim {
namespace {

using Eigen::Vector3d;
using enum FaultKind;

constexpr double kBodyHeightM = 0.02;  // Of a parked Tello's centre above the floor; a guess.

Eigen::AlignedBox3d flying_space(const Route& route) {
  Eigen::AlignedBox3d box((route.fence.min().array() - 0.3).matrix(), (route.fence.max().array() + 0.3).matrix());
  box.min().z() = route.floor_z();
  return box;
}

/// The heading at the first waypoint. If the route gives none, the drone faces the most markers.
double first_yaw(const Setup& setup) {
  const Waypoint& first = setup.route.waypoints.front();
  if (first.yaw_rad) return *first.yaw_rad;
  if (first.look_at)
    return std::atan2(first.look_at->y() - first.position.y(), first.look_at->x() - first.position.x());
  double best_yaw = 0.0;
  double best_count = 0.0;
  for (const int eighths : {0, 1, -1, 2, -2, 3, -3, 4}) {
    const double yaw = eighths * std::numbers::pi / 4;
    const Vector3d view = Eigen::AngleAxisd(yaw, Vector3d::UnitZ()) * setup.config.flight.body_T_camera.linear().col(2);
    const auto count =
        static_cast<double>(std::count_if(setup.map.markers().begin(), setup.map.markers().end(), [&](const Marker& m) {
          return (m.centre() - first.position).normalized().dot(view) > 0.88;
        }));
    if (count > 1.5 * best_count) {
      best_count = count;
      best_yaw = yaw;
    }
  }
  return best_yaw;
}

}  // namespace

Scenario Scenario::varied(std::uint64_t seed) {
  Scenario scenario{.seed = seed, .airframe = AirframeModel::varied(seed)};
  Random random(seed, 25);
  // The counts are from 15 published take-offs, except the last, which is a guess.
  const auto draw = [&](int in_fifteen, std::initializer_list<FaultKind> kinds) {
    if (random.below(15) >= in_fifteen) return;
    for (const FaultKind kind : kinds) scenario.faults.push_back({kind, 0.0, kForever});
  };
  draw(2, {reversed_velocities});
  draw(6, {hot});
  draw(12, {slow_take_off});
  draw(1, {lost_ok, ignore_land, binary_packets});
  draw(7, {hover_floor});
  return scenario;
}

Pose room_T_map(const Setup& setup) {
  return setup.config.simulated_room ? setup.config.simulated_room->room_T_map : Pose::Identity();
}

bool can_render(const Setup& setup) { return !setup.map.markers().empty() || setup.config.simulated_room; }

Room make_room(const Setup& setup, std::uint64_t seed) {
  const auto& fixed = setup.config.simulated_room;
  if (!fixed) return {setup.map, flying_space(setup.route), seed};
  Room room(setup.map, fixed->box, fixed->seed, fixed->room_T_map);
  room.furniture = fixed->furniture;
  for (const SimulatedRoom::Label& label : fixed->labels) room.labels.push_back(Print::of(label, setup.config.file));
  return room;
}

Drone make_drone(const Setup& setup, const Scenario& scenario) {
  Random random(scenario.seed, 8);
  const Vector3d first = setup.route.waypoints.front().position;
  const Vector3d nearby{first.x() + random.uniform(-0.1, 0.1), first.y() + random.uniform(-0.1, 0.1),
                        first_yaw(setup) + random.uniform(-0.08, 0.08)};
  const Vector3d start = scenario.start.value_or(nearby);
  const int sdk_version = scenario.sdk_version.value_or(std::array{13, 20, 30}[random.below(3)]);
  Drone drone{Airframe(scenario.airframe, {start.x(), start.y(), setup.route.floor_z() + kBodyHeightM}, start.z(),
                       scenario.seed),
              sdk_version, Faults(scenario.faults), setup.route.fence.center(), scenario.seed};
  drone.set_radio_delay(scenario.radio_delay);
  if (scenario.endless_battery) drone.stop_battery_drain();
  drone.set_solids(Solids(setup.config.simulated_room));
  return drone;
}

}  // namespace tellonav::sim
