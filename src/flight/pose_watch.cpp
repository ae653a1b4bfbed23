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
constexpr double kMaxMountErrorRad = radians(6.0);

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
  const double moved_m = (fix.world_T_camera.translation() - resting_place_).norm();
  if (now_s - ok_at_s_ > kPoseTimeoutS || moved_m > kSteadyM + 2.0 * fix.noise_sigma_m()) {
    resting_place_ = fix.world_T_camera.translation();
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
  if (tilt_disagreement_rad(world_T_body.linear(), drone) > kMaxMountErrorRad + tilt_sigma_rad) {
    return Reason::tilt_mismatch;
  }
  if (!trajectory.airspace().allows(world_T_body.translation(), Airspace::Floor::ignored))
    return Reason::starts_outside_fence;
  return now_s - resting_since_s_ < kSteadyS ? Reason::settling : Reason::none;
}

Reason PoseWatch::flight_problem(double now_s) const {
  if (now_s - fused_at_s_ <= kPoseTimeoutS) {
    return now_s - fused_ok_at_s_ <= kLongestOnWeakPosesS ? Reason::none : Reason::pose_lost;
  }
  if (now_s - arrived_at_s_ > kPoseTimeoutS || latest_.status == FixStatus::lost) return Reason::pose_lost;
  return latest_.repeated ? Reason::camera_frozen : Reason::pose_rejected;
}

std::optional<double> PoseWatch::resting_height_m(double now_s) const {
  if (now_s - ok_at_s_ > kPoseTimeoutS || now_s - resting_since_s_ < kSteadyS) return std::nullopt;
  return last_ok_.world_T_camera.translation().z();
}

bool PoseWatch::has_recovered(double now_s) const {
  return ok_in_a_row_ >= kPosesToRecover && now_s - fused_ok_at_s_ <= kPoseTimeoutS;
}

}  // namespace tellonav
