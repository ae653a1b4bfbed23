#include "flight/pose_watch.h"

#include "flight/estimator.h"
#include "geometry/angles.h"

namespace tellonav {
namespace {

// These are guesses.
constexpr double kLongestOnWeakPosesS = 4.0;
constexpr int kPosesToRecover = 3;

constexpr double kFrameTimeoutS = 1.0;
constexpr double kSteadyS = 1.5;  // Also longer than a tick of the motor clock, by which a flying drone shows.
constexpr double kSteadyM = 0.08;
// Between two poses, a jump is more than this distance, plus four standard deviations, plus what a quick hand moves.
constexpr double kJumpOnGroundM = 0.3;
constexpr double kHandM_S = 2.0;
constexpr double kMaxMountErrorRad = radians(6.0);
// This part of the take-off's climb must be clear of known obstacles. Lower down, the floor itself is the nearest
// obstacle.
constexpr double kClimbFromM = 0.4;
constexpr double kClimbToM = 0.85;

}  // namespace

void PoseWatch::on_fix(double now_s, const Fix& fix, bool fused) {
  latest_ = fix;
  arrivals_.push(arrived_at_s_ = now_s);
  if (now_s - fused_at_s_ > kPoseTimeoutS || !fused) ok_in_a_row_ = 0;
  if (fused) fused_at_s_ = now_s;
  if (!fix.is_valid()) return;
  if (fused) {
    fused_ok_at_s_ = now_s;
    ++ok_in_a_row_;
  }
  const Eigen::Vector3d position = fix.world_T_camera.translation();
  const double sigma_m = fix.noise_sigma_m();
  const bool was_lost = now_s - ok_at_s_ > kPoseTimeoutS;
  if (was_lost || (position - resting_place_).norm() > kSteadyM + 2.0 * sigma_m) {
    // After a jump, one of two poses is wrong. That is settled when the pose jumps back, or when the drone is moved.
    const double jump_m = kJumpOnGroundM + 4.0 * sigma_m + kHandM_S * (fix.exposed_at_s - last_ok_.exposed_at_s);
    const Eigen::Vector3d last = last_ok_.world_T_camera.translation();
    const Eigen::Vector3d first = jumped_from_.value_or(last);
    const bool jumped = !was_lost && std::min((position - last).norm(), (position - first).norm()) > jump_m;
    jumped_from_ = jumped ? std::optional(first) : std::nullopt;
    resting_place_ = position;
    resting_since_s_ = now_s;
  }
  last_ok_ = fix;
  ok_at_s_ = now_s;
}

double PoseWatch::frame_rate(double now_s) const {
  if (now_s - arrived_at_s_ > kFrameTimeoutS) return 0.0;
  if (arrivals_.size() < (earlier_rate_ > 0.0 ? kArrivals : 2)) return earlier_rate_;
  return static_cast<double>(arrivals_.size() - 1) / std::max(arrived_at_s_ - arrivals_[0], 1e-3);
}

Reason PoseWatch::take_off_problem(double now_s, const FlightSettings& settings, const Trajectory& trajectory,
                                   const DroneState& drone) const {
  if (now_s - arrived_at_s_ > kFrameTimeoutS || arrivals_.size() < 2) return Reason::no_frames;
  if (latest_.problem == FixProblem::wrong_calibration) return Reason::wrong_calibration;
  if (frame_rate(now_s) < settings.limits.min_frame_rate) return Reason::slow_frames;
  if (now_s - ok_at_s_ > kPoseTimeoutS) {
    if (trajectory.blind_take_off) return Reason::none;
    return latest_.status == FixStatus::weak ? Reason::weak_pose : Reason::no_pose;
  }
  const Pose world_T_body = last_ok_.world_T_camera * settings.body_T_camera.inverse();
  const double tilt_sigma_rad = std::sqrt(last_ok_.covariance(3, 3) + last_ok_.covariance(4, 4));
  if (tilt_disagreement_rad(world_T_body.linear(), drone, settings.stabilised_camera) >
      kMaxMountErrorRad + tilt_sigma_rad) {
    return Reason::tilt_mismatch;
  }
  if (!trajectory.airspace().in_fence(world_T_body.translation(), Airspace::Floor::ignored))
    return Reason::starts_outside_fence;
  const auto above = [&](double height_m) -> Eigen::Vector3d {
    return world_T_body.translation() + height_m * Eigen::Vector3d::UnitZ();
  };
  const Eigen::AlignedBox3d climb = grown(Eigen::AlignedBox3d(above(kClimbFromM), above(kClimbToM)), kMinClearanceM);
  if (trajectory.obstacles && trajectory.obstacles->has_known_obstacle_in(climb)) return Reason::start_blocked;
  if (now_s - resting_since_s_ < kSteadyS) return Reason::settling;
  return jumped_from_ ? Reason::pose_jumped : Reason::none;
}

Reason PoseWatch::flight_problem(double now_s) const {
  if (now_s - fused_at_s_ <= kPoseTimeoutS) {
    return now_s - fused_ok_at_s_ <= kLongestOnWeakPosesS ? Reason::none : Reason::pose_lost;
  }
  if (now_s - arrived_at_s_ > kPoseTimeoutS || latest_.status == FixStatus::lost) return Reason::pose_lost;
  return latest_.repeated ? Reason::camera_frozen : Reason::pose_rejected;
}

bool PoseWatch::is_blank(double now_s) const {
  const bool was_contradicted = ok_at_s_ > fused_ok_at_s_;  // The last valid pose was rejected.
  return now_s - arrived_at_s_ <= kPoseTimeoutS && !was_contradicted && !latest_.is_valid() && !latest_.repeated &&
         !latest_.suspects.light && latest_.problem != FixProblem::damaged_frame &&
         latest_.problem != FixProblem::wrong_calibration;
}

std::optional<double> PoseWatch::resting_height_m(double now_s) const {
  if (now_s - ok_at_s_ > kPoseTimeoutS || now_s - resting_since_s_ < kSteadyS) return std::nullopt;
  return last_ok_.world_T_camera.translation().z();
}

bool PoseWatch::has_recovered(double now_s) const {
  return ok_in_a_row_ >= kPosesToRecover && now_s - fused_ok_at_s_ <= kPoseTimeoutS;
}

}  // namespace tellonav
