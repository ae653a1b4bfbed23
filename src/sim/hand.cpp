#include "sim/hand.h"

#include "geometry/angles.h"
#include "sim/random.h"

namespace tellonav::sim {
namespace {

constexpr double kTurnRad = 2.0 * std::numbers::pi;
// The times follow the instructions of `teach`. The speeds and the tilt are guesses at a careful walk.
constexpr double kStandS = 3.0;
constexpr double kPauseS = 2.5;
constexpr double kWalkM_S = 0.5;
constexpr double kTurnRadS = radians(35.0);
constexpr double kTiltRad = radians(14.0);
constexpr int kTourPoints = 120;

constexpr double kFromTheWallsM = 0.65;  // Of a wide tour: about as near as a person walks.

Eigen::AlignedBox3d loop_of(const Setup& setup, bool is_wide) {
  const Eigen::AlignedBox3d& fence = setup.route.fence;
  if (!is_wide) return {fence.center() - 0.25 * fence.sizes(), fence.center() + 0.25 * fence.sizes()};
  const auto& room = setup.config.simulated_room;
  return grown(room ? room->box.transformed(room->room_T_map.inverse()) : fence, -kFromTheWallsM);
}

}  // namespace

Hand::Hand(const Setup& setup, const Pose& standing, const Scenario& scenario)
    : is_wide_(scenario.wide_tour),
      loop_(loop_of(setup, is_wide_)),
      height_m_(setup.route.waypoints.front().position.z()),
      detours_(setup) {
  const Route& route = setup.route;
  const double tour_s = scenario.tour_s.value_or(is_wide_ ? kDefaultWideTourS : kDefaultTourS);
  Random random(scenario.seed, 27);
  // Guesses at a body's sway, the jolt of each step, and muscle tremor: in hertz, metres and degrees.
  for (const auto& [hz, shift_m, turn_deg] : {std::tuple(0.4, 0.006, 0.6), {1.7, 0.003, 0.25}, {9.0, 0.0002, 0.05}}) {
    Tremor& tremor =
        tremors_.emplace_back(Tremor{hz * random.uniform(0.8, 1.2), PoseVector::Zero(), PoseVector::Zero()});
    tremor.size << Eigen::Vector3d::Constant(shift_m), Eigen::Vector3d::Constant(radians(turn_deg));
    for (double& phase : tremor.phase) phase = random.uniform(0.0, kTurnRad);
  }

  const double first_yaw_rad = yaw_of(standing.linear());
  PoseVector pose;
  pose << standing.translation(), 0.0, 0.0, first_yaw_rad;
  keyframes_.push_back({0.0, pose});
  std::vector<Eigen::Vector3d> loop(kTourPoints);
  for (int i = 0; i < kTourPoints; ++i) loop[i] = on_tour(static_cast<double>(i) / kTourPoints).head<3>();
  tour_ = detours_.round_loop(loop);
  wait(kStandS);
  move_to(on_tour(0.0).head<3>(), first_yaw_rad);
  tour_end_ = keyframes_.size();
  keyframes_.push_back({duration_s() + tour_s, on_tour(1.0)});
  for (const Waypoint& waypoint : route.waypoints) {
    const Eigen::Vector3d line = waypoint.look_at.value_or(waypoint.position) - waypoint.position;
    move_to(waypoint.position,
            waypoint.look_at ? std::atan2(line.y(), line.x()) : waypoint.yaw_rad.value_or(keyframes_.back().pose[5]));
    if (waypoint.hold_s > 0.0 || &waypoint == &route.waypoints.front() || &waypoint == &route.waypoints.back())
      wait(kPauseS);
  }
  move_to(standing.translation(), first_yaw_rad);
}

void Hand::move_to(const Eigen::Vector3d& position, double yaw_rad) {
  const PoseVector from = keyframes_.back().pose;
  const std::vector<Eigen::Vector3d> way = detours_.way(from.head<3>(), position);
  for (std::size_t i = 1; i + 1 < way.size(); ++i)
    move_straight_to(
        way[i], from[5] + wrap_angle(yaw_rad - from[5]) * static_cast<double>(i) / static_cast<double>(way.size() - 1));
  move_straight_to(position, yaw_rad);
}

void Hand::move_straight_to(const Eigen::Vector3d& position, double yaw_rad) {
  const PoseVector& from = keyframes_.back().pose;
  const double turn_rad = wrap_angle(yaw_rad - from[5]);
  const double seconds = std::max({(position - from.head<3>()).norm() / kWalkM_S, std::abs(turn_rad) / kTurnRadS, 0.3});
  PoseVector pose;
  pose << position, 0.0, 0.0, from[5] + turn_rad;
  keyframes_.push_back({duration_s() + seconds, pose});
}

// The camera faces across the room, so that it sees as many markers at once as possible.
Hand::PoseVector Hand::on_tour(double share) const {
  const double angle = kTurnRad * share;
  const double yaw_rad = keyframes_[0].pose[5] + angle;
  Eigen::Vector2d behind(-std::cos(yaw_rad), -std::sin(yaw_rad));
  if (is_wide_) behind /= behind.lpNorm<3>();  // Between an ellipse and a rectangle.
  const double height_m = is_wide_ ? 1.2 + 0.5 * std::sin(4.0 * angle) : height_m_ + 0.2 * std::sin(2.0 * angle);
  PoseVector pose;
  pose << loop_.center().head<2>() + 0.5 * loop_.sizes().head<2>().cwiseProduct(behind), height_m,
      kTiltRad * std::sin(7.0 * angle), kTiltRad * std::sin(5.0 * angle), yaw_rad;
  if (tour_.empty()) return pose;
  const auto before = static_cast<int>(share * kTourPoints);
  const Eigen::Vector3d& from = tour_[before % kTourPoints];
  pose.head<3>() = from + (share * kTourPoints - before) * (tour_[(before + 1) % kTourPoints] - from);
  return pose;
}

Pose Hand::world_T_body(double time_s) const {
  std::size_t next = 1;
  while (next + 1 < keyframes_.size() && keyframes_[next].time_s < time_s) ++next;
  const Keyframe& from = keyframes_[next - 1];
  const double elapsed = std::clamp((time_s - from.time_s) / (keyframes_[next].time_s - from.time_s), 0.0, 1.0);
  const double share = elapsed * elapsed * (3.0 - 2.0 * elapsed);
  PoseVector pose =
      next == tour_end_ ? on_tour(0.5 * (elapsed + share)) : from.pose + share * (keyframes_[next].pose - from.pose);
  const double tremor_share = std::clamp((pose[2] - keyframes_[0].pose[2]) / 0.2, 0.0, 1.0);
  for (const Tremor& tremor : tremors_) {
    for (int i = 0; i < 6; ++i)
      pose[i] += tremor_share * tremor.size[i] * std::sin(tremor.phase[i] + kTurnRad * tremor.hz * time_s);
  }
  return make_pose(rotation_from_rpy(pose.tail<3>()), pose.head<3>());
}

}  // namespace tellonav::sim
