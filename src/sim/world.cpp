#include "sim/world.h"

#include <algorithm>
#include <utility>

#include "geometry/angles.h"

namespace tellonav::sim {
namespace {

using Eigen::Vector3d;
using enum FaultKind;

constexpr double kBodyHeightM = 0.02;

Eigen::AlignedBox3d flying_space(const Route& route) {
  Eigen::AlignedBox3d box((route.fence.min().array() - 0.3).matrix(), (route.fence.max().array() + 0.3).matrix());
  box.min().z() = route.floor_z();
  return box;
}

/// Where the route starts facing or, if it does not say, towards the most markers.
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
  const auto draw = [&](int in_fifteen, std::initializer_list<FaultKind> kinds) {
    if (random.below(15) >= in_fifteen) return;
    for (const FaultKind kind : kinds) scenario.faults.push_back({kind, 0.0, kForGood});
  };
  draw(2, {reversed_velocities});
  draw(6, {hot});
  draw(12, {slow_take_off});
  draw(1, {lost_ok, ignore_land, binary_packets});
  draw(7, {hover_floor});
  return scenario;
}

Room make_room(const Setup& setup, std::uint64_t seed) {
  const auto& fixed = setup.config.simulated_room;
  if (!fixed) return {setup.map, flying_space(setup.route), seed};
  Room room(setup.map, fixed->box, fixed->seed);
  room.furniture = fixed->furniture;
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
  const SimulatedRoom room = setup.config.simulated_room.value_or(SimulatedRoom());
  for (const SimulatedRoom::Thing& thing : room.furniture) drone.add_furniture(thing.box);
  return drone;
}

Shutter::Shutter(const Setup& setup, const Scenario& scenario)
    : camera_(setup.config.camera),
      body_T_camera_(scenario.flaws.true_mount(setup.config.flight.body_T_camera, scenario.seed)),
      faults_(scenario.faults) {}

std::optional<Exposure> Shutter::step(double now_s, const Airframe& airframe) {
  const Eigen::Isometry3d pose = airframe.world_T_body() * body_T_camera_;
  const Eigen::Isometry3d before = std::exchange(last_pose_, pose).value_or(pose);
  const double dt = now_s - std::exchange(last_s_, now_s);
  if (now_s < next_s_) return std::nullopt;
  next_s_ += 1.0 / camera_.frame_rate;
  const auto has = [&](FaultKind fault) { return faults_.active(fault, now_s); };
  if (has(camera_stall)) return std::nullopt;

  const Eigen::AngleAxisd turn(pose.linear() * before.linear().transpose());
  Shot shot{.world_T_camera = pose,
            .velocity_m_s = (pose.translation() - before.translation()) / dt,
            .spin_rad_s = turn.axis() * turn.angle() / dt,
            .exposure_s = camera_.exposure_s,
            .readout_s = camera_.readout_s.value_or(0.0),
            .brightness = has(dark) ? 0.01F : 1.0F};
  if (has(pose_jump)) shot.world_T_camera.translate(Vector3d(0.8, 0.0, 0.0));
  if (has(mirror_pose)) {
    const Vector3d ahead(0.0, 0.0, 2.0);
    shot.world_T_camera.translate(ahead).rotate(Eigen::AngleAxisd(0.7, Vector3d::UnitY())).translate(-ahead);
  }
  return Exposure{
      now_s, shot, has(camera_freeze), has(no_landmarks), has(moved_marker), has(lost_key_frame), airframe.motors_on()};
}

Camera::Camera(const Setup& setup, const Scenario& scenario)
    : flaws_(scenario.flaws),
      seed_(scenario.seed),
      room_(make_room(setup, scenario.seed)),
      renderer_(flaws_.true_lens(setup.camera_calibration(), seed_), scenario.seed),
      has_features_(setup.map.features() != nullptr) {
  constexpr double kTurnRadPerM = 2.0;  // Someone who is 5 mm out also hangs it half a degree askew.
  const bool taped = flaws_.has(Flaw::tape);
  const double shift_m = std::hypot(scenario.map_error_m, taped ? 0.01 : 0.0);
  const double turn_rad = std::hypot(kTurnRadPerM * scenario.map_error_m, taped ? radians(1.5) : 0.0);
  Random random(scenario.seed, 20);
  const auto error = [&](double sigma) {
    return Vector3d{random.normal(sigma), random.normal(sigma), random.normal(sigma)};
  };
  for (const Marker& marker : room_.markers) {
    const Vector3d shift = error(shift_m);
    markers_.emplace_back(marker.id, marker.size_m,
                          marker.world_T_marker * make_pose(rotation_from_vector(error(turn_rad)), shift));
  }
}

const GreyImage& Camera::develop(const Exposure& exposure) {
  if (exposure.frozen && last_ != nullptr) return *last_;
  room_.markers = markers_;
  if (exposure.marker_moved && !markers_.empty()) {
    const Eigen::Isometry3d camera_T_world = exposure.shot.world_T_camera.inverse();
    const auto centrality = [&](const Marker& m) { return (camera_T_world * m.centre()).normalized().z(); };
    if (!moved_) {
      moved_ = std::max_element(markers_.begin(), markers_.end(),
                                [&](const Marker& a, const Marker& b) { return centrality(a) < centrality(b); }) -
               markers_.begin();
    }
    Marker& marker = room_.markers[*moved_];
    marker = Marker(marker.id, marker.size_m, marker.world_T_marker * Eigen::Translation3d(0.2, 0.15, 0.0));
  }
  Shot shot = exposure.shot;
  flaws_.spoil(shot, exposure.time_s, exposure.motors_on, seed_);
  if (exposure.markers_covered) room_.markers.clear();
  if (exposure.markers_covered && has_features_) {
    shot.brightness = 0.0F;  // Only a blank view hides them.
    shot.glare = 150.0F;
  }
  last_ = &renderer_.render(room_, shot);
  return *last_;
}

}  // namespace tellonav::sim
