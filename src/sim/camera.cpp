#include "sim/camera.h"

#include <algorithm>
#include <utility>

#include "geometry/angles.h"

namespace tellonav::sim {

using Eigen::Vector3d;

constexpr double kMaxCropShift = 0.11;  // A guess, as in Shot::crop_shift: about 6 degrees.

Shutter::Shutter(const Setup& setup, const Scenario& scenario)
    : camera_(setup.config.camera),
      body_T_camera_(scenario.flaws.true_mount(setup.config.flight.body_T_camera, scenario.seed)),
      faults_(scenario.faults) {
  if (const Flaws flaws = scenario.flaws.for_camera(setup.config); flaws.has(Flaw::stabilised))
    stabiliser_.emplace(flaws, body_T_camera_);
}

std::optional<Exposure> Shutter::step(double now_s, const Airframe& airframe) {
  using enum FaultKind;
  const double dt = now_s - std::exchange(last_s_, now_s);
  const auto [pose, crop_shift] = stabiliser_ ? stabiliser_->step(dt, airframe.world_T_body(), airframe.motors_on())
                                              : Stabiliser::View{airframe.world_T_body() * body_T_camera_};
  const Eigen::Isometry3d before = std::exchange(last_pose_, pose).value_or(pose);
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
            .brightness = has(dark) ? 0.01F : 1.0F,
            .crop_shift = crop_shift};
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
      room_T_map_(room_T_map(setup)),
      room_(make_room(setup, scenario.seed)),
      renderer_(flaws_.true_lens(setup.camera_calibration(), seed_), scenario.seed,
                flaws_.has(Flaw::stabilised_crop) ? kMaxCropShift : 0.0),
      has_features_(setup.map.features() != nullptr),
      moving_marker_(scenario.moving_marker),
      first_waypoint_(setup.route.waypoints.empty() ? Vector3d::Zero() : setup.route.waypoints.front().position) {
  constexpr double kTurnRadPerM = 2.0;  // A guess: a marker that is 5 mm off is also turned by half a degree.
  room_.replace_texture(scenario.replaced_texture,
                        setup.config.simulated_room ? setup.config.simulated_room->seed : seed_);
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

const GreyImage& Camera::render(const Exposure& exposure) {
  if (exposure.frozen && last_ != nullptr) return *last_;
  Shot shot = exposure.shot;
  shot.world_T_camera = room_T_map_ * shot.world_T_camera;
  shot.velocity_m_s = room_T_map_.linear() * shot.velocity_m_s;
  shot.spin_rad_s = room_T_map_.linear() * shot.spin_rad_s;
  room_.markers = markers_;
  if (exposure.marker_moved && !markers_.empty()) {
    const Eigen::Isometry3d camera_T_world = shot.world_T_camera.inverse();
    const auto centrality = [&](const Marker& m) { return (camera_T_world * m.centre()).normalized().z(); };
    if (!moved_) {
      moved_ = std::max_element(markers_.begin(), markers_.end(),
                                [&](const Marker& a, const Marker& b) { return centrality(a) < centrality(b); }) -
               markers_.begin();
    }
    Marker& marker = room_.markers[*moved_];
    marker = Marker(marker.id, marker.size_m, marker.world_T_marker * Eigen::Translation3d(0.2, 0.15, 0.0));
  }
  if (moving_marker_) {
    const Vector3d place = first_waypoint_ + Vector3d(1.5, 0.5 * std::sin(0.3 * exposure.time_s), 0.0);
    room_.markers.emplace_back(*moving_marker_, 0.15,
                               room_T_map_ * make_pose(rotation_from_rpy({radians(90), 0.0, radians(-90)}), place));
  }
  flaws_.apply_to(shot, exposure.time_s, exposure.motors_on, seed_);
  if (exposure.markers_covered) room_.markers.clear();
  if (exposure.markers_covered && has_features_) {
    shot.brightness = 0.0F;  // Features are everywhere, so only a blank view hides them.
    shot.glare = 150.0F;
  }
  last_ = &renderer_.render(room_, shot);
  return *last_;
}

}  // namespace tellonav::sim
