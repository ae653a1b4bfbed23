#include "flight/estimator.h"

#include "geometry/angles.h"

namespace tellonav {
namespace {

using Scalar = AxisFilter<1>::Vector;

// Values that have no source beside them are guesses. The tests check the predictions on real flights.
constexpr ProcessNoise kHorizontal{0.006, 0.02, 0.014};
constexpr ProcessNoise kVertical{0.008, 0.02, 0.008};
constexpr ProcessNoise kTurning{radians(0.7), radians(2.0), radians(0.3)};
constexpr ProcessNoise kHorizontalUncommanded{0.06, 0.02, 0.014};
constexpr ProcessNoise kVerticalUncommanded{1.0, 0.02, 0.008};

constexpr double kMinFixSigmaM = 0.008;
constexpr double kDamagedFixSigmaM = 0.02;
// The poses' measured variance is itself noisy. It is used only for a while after it has been this many times theirs.
constexpr double kUnderstatedRatio = 12.0;
constexpr double kUnderstatedForS = 20.0;
constexpr double kMinFixSigmaRad = radians(0.3);
constexpr double kStateAgeS = 0.05;
constexpr double kStateVelocitySigma = 0.12;  // Whole dm/s, from an optical flow of unknown lag.
// With no poses, those velocities are all that there is, and count for more. They are cut towards zero: in the climbs
// of real logs, readings of 0.1, 0.2 and 0.4 m/s go with about 0.16, 0.25 and 0.45 by the range finder.
constexpr double kWithoutPosesS = 0.5;
constexpr double kHalfAVelocityStep = 0.05;
constexpr double kStateYawSigmaRad = radians(2.0);
constexpr double kLongestWaitForAFixS = 1.0;

// The gate on a pose's innovation: this distance, plus so many standard deviations.
constexpr double kJumpM = 0.15;
constexpr double kJumpSigmas = 4.0;
constexpr double kMaxJumpSigmaM = 0.1;  // However unsure a fix is, it may not move the drone further than this allows.
constexpr double kJumpMemoryS = 2.0;
constexpr double kJumpRad = radians(20.0);
constexpr double kMaxTiltDisagreementRad = radians(15.0);

}  // namespace

double tilt_disagreement_rad(const Eigen::Matrix3d& world_R_body, const DroneState& state, bool may_be_stabilised) {
  const Eigen::Vector3d up = rotation_from_rpy({state.roll_rad, state.pitch_rad, 0.0}).row(2);
  const double cosine = std::max(world_R_body.row(2).dot(up), may_be_stabilised ? world_R_body(2, 2) : -1.0);
  return std::acos(std::clamp(cosine, -1.0, 1.0));
}

Estimator::Estimator(const FlightSettings& settings)
    : camera_T_body_(settings.body_T_camera.inverse()),
      filters_{0.0,
               {settings.dynamics.horizontal.lag_s, settings.dynamics.horizontal.delay_s},
               {settings.dynamics.vertical.lag_s, settings.dynamics.vertical.delay_s},
               {settings.dynamics.yaw.lag_s, settings.dynamics.yaw.delay_s}} {}

void Estimator::on_state(double now_s, const DroneState& state, int velocity_sign) {
  waiting_.push({now_s - kStateAgeS, state, velocity_sign});
  crop_shift_.on_pitch(now_s - kAttitudeAgeS, state.pitch_rad);
}

void Estimator::on_setpoint(double now_s, const Axes& setpoint) {
  horizontal_setpoints_.push(now_s, Eigen::Rotation2Dd(-steered_turn_rad_) * setpoint.head<2>());
  vertical_setpoints_.push(now_s, Scalar(setpoint.z()));
  yaw_setpoints_.push(now_s, Scalar(setpoint[kYaw]));
}

void Estimator::predict(Filters& filters, double time_s) const {
  if (time_s <= filters.time_s) return;
  if (placed_ && mode_ != Mode::grounded) {
    const bool steered = mode_ == Mode::steered;
    filters.horizontal.predict(filters.time_s, time_s, horizontal_setpoints_,
                               steered ? kHorizontal : kHorizontalUncommanded);
    filters.vertical.predict(filters.time_s, time_s, vertical_setpoints_, steered ? kVertical : kVerticalUncommanded);
    filters.yaw.predict(filters.time_s, time_s, yaw_setpoints_, kTurning);
  }
  filters.time_s = time_s;
}

double Estimator::fuse(Filters& filters, const Sample& sample) const {
  predict(filters, sample.time_s);
  if (!placed_ || !power_on_yaw_rad_ || mode_ == Mode::grounded) return 0.0;
  const double yaw_error = wrap_angle(*power_on_yaw_rad_ + sample.state.yaw_rad - filters.yaw.position()[0]);
  filters.yaw.observe_position(filters.yaw.position() + Scalar(yaw_error),
                               Scalar(kStateYawSigmaRad * kStateYawSigmaRad));
  if (mode_ == Mode::steered && sample.velocity_sign != 0) {
    Eigen::Vector3d v = sample.velocity_sign * Eigen::Vector3d(sample.state.velocity_m_s.data());
    const bool stands_alone = sample.time_s - fixed_at_s_ > kWithoutPosesS;
    if (stands_alone) v += kHalfAVelocityStep * v.cwiseSign();
    const double sigma = stands_alone ? kHalfAVelocityStep : kStateVelocitySigma;
    filters.horizontal.observe_velocity(Eigen::Rotation2Dd(*power_on_yaw_rad_) * v.head<2>(), sigma);
    filters.vertical.observe_velocity(Scalar(v[2]), sigma);
  }
  return yaw_error;
}

void Estimator::settle(double time_s) {
  for (; waiting_.size() > 0 && waiting_[0].time_s <= time_s; waiting_.pop()) {
    const Sample& sample = waiting_[0];
    const double yaw_error = fuse(filters_, sample);
    settled_state_ = sample.state;
    // The Tello's heading wanders. While there are poses, they correct its zero.
    if (!placed_ || sample.time_s - fixed_at_s_ > 0.2) continue;
    power_on_yaw_rad_ = power_on_yaw_rad_ && mode_ != Mode::grounded
                            ? *power_on_yaw_rad_ - 0.03 * yaw_error
                            : filters_.yaw.position()[0] - sample.state.yaw_rad;
  }
  predict(filters_, time_s);
}

void Estimator::place_position(const Pose& world_T_body, const Eigen::Matrix3d& covariance) {
  filters_.horizontal.place(world_T_body.translation().head<2>(), covariance.topLeftCorner<2, 2>(), kHorizontal);
  filters_.vertical.place(Scalar(world_T_body.translation().z()), Scalar(covariance(2, 2)), kVertical);
  doubts_position_ = false;
}

void Estimator::place(const Fix& fix, const Pose& world_T_body, const Eigen::Matrix3d& covariance) {
  place_position(world_T_body, covariance);
  filters_.yaw.place(Scalar(yaw_of(world_T_body.linear())), Scalar(fix.covariance(5, 5)), kTurning);
  placed_ = true;
  power_on_yaw_rad_.reset();
  if (settled_state_) power_on_yaw_rad_ = filters_.yaw.position()[0] - settled_state_->yaw_rad;
}

bool Estimator::is_plausible(const Pose& world_T_body, double sigma_m) {
  const Eigen::Vector3d error = world_T_body.translation() - filters_.position();
  const double sigma = std::min(sigma_m, kMaxJumpSigmaM);
  const auto reach = [&](double variance) { return kJumpM + kJumpSigmas * std::sqrt(variance + sigma * sigma); };
  const bool is_far = error.head<2>().norm() > reach(filters_.horizontal.position_variance()) ||
                      std::abs(error.z()) > reach(filters_.vertical.position_variance());
  // The gate widens while no fix is fused. A jump must not get in by waiting.
  const bool same_jump = jump_ && (error - *jump_).norm() < error.norm();
  if (is_far || same_jump) {
    if (!jump_) jump_ = error;
    return false;
  }
  const double yaw_error = wrap_angle(yaw_of(world_T_body.linear()) - filters_.yaw.position()[0]);
  return std::abs(yaw_error) < kJumpRad + kJumpSigmas * std::sqrt(filters_.yaw.position_variance());
}

bool Estimator::on_fix(const Fix& fix, bool may_be_stabilised) {
  // After a stretch of dead reckoning, an earlier outlier says nothing about the next pose.
  if (fix.status == FixStatus::lost && mode_ == Mode::steered && fix.exposed_at_s - fixed_at_s_ > kJumpMemoryS)
    jump_.reset();
  if (fix.status == FixStatus::lost || (placed_ && fix.exposed_at_s < filters_.time_s - 0.1)) return false;
  settle(fix.exposed_at_s);
  // A camera that was rigid on the walk may be stabilised once the motors run.
  const auto tilt_error = [&](const Pose& pose) {
    return settled_state_ ? tilt_disagreement_rad(pose.linear(), *settled_state_, true) : 0.0;
  };
  Pose world_T_body = fix.world_T_camera * camera_T_body_;
  if (fix.runner_up && placed_) {
    const auto surprise = [&](const Pose& pose) {
      return (pose.translation() - filters_.position()).norm() / kJumpM + tilt_error(pose) / radians(3.0);
    };
    const Pose other = *fix.runner_up * camera_T_body_;
    if (surprise(other) < surprise(world_T_body)) world_T_body = other;
  }
  if (mode_ != Mode::grounded && tilt_error(world_T_body) > kMaxTiltDisagreementRad) return false;

  const CropShiftModel::Terms terms = may_be_stabilised && mode_ != Mode::grounded
                                          ? crop_shift_.terms_at(fix.exposed_at_s)
                                          : CropShiftModel::Terms::Zero();
  world_T_body.translation() -= terms.dot(filters_.vertical.biases()) * fix.position_by_crop_shift;
  const double least_m = fix.problem == FixProblem::damaged_frame ? kDamagedFixSigmaM : kMinFixSigmaM;
  scatter_.on_position(fix.exposed_at_s, world_T_body.translation());
  Eigen::Matrix3d covariance = fix.covariance.topLeftCorner<3, 3>();
  const Eigen::Array3d measured = scatter_.variance();
  if ((measured > kUnderstatedRatio * (covariance.diagonal().array() + least_m * least_m)).any())
    understated_until_s_ = fix.exposed_at_s + kUnderstatedForS;
  if (fix.exposed_at_s < understated_until_s_) covariance.diagonal() = covariance.diagonal().array().max(measured);
  const double sigma_m = std::sqrt(covariance.trace());
  covariance.diagonal().array() += least_m * least_m;
  if (!placed_ || mode_ == Mode::grounded) {
    if (!fix.is_valid()) return false;
    place(fix, world_T_body, covariance);
  } else if (doubts_position_) {
    if (!fix.is_valid()) return false;
    place_position(world_T_body, covariance);
  } else {
    if (!is_plausible(world_T_body, sigma_m)) return false;
    filters_.horizontal.observe_position(world_T_body.translation().head<2>(), covariance.topLeftCorner<2, 2>());
    filters_.vertical.observe_position(Scalar(world_T_body.translation().z()), Scalar(covariance(2, 2)),
                                       fix.position_by_crop_shift.z() * terms.transpose());
    const Scalar yaw = filters_.yaw.position();
    filters_.yaw.observe_position(yaw + Scalar(wrap_angle(yaw_of(world_T_body.linear()) - yaw[0])),
                                  Scalar(fix.covariance(5, 5) + kMinFixSigmaRad * kMinFixSigmaRad));
  }
  fixed_at_s_ = fix.exposed_at_s;
  jump_.reset();
  return true;
}

std::optional<Estimate> Estimator::estimate(double now_s) {
  settle(now_s - kLongestWaitForAFixS);
  if (!placed_) return std::nullopt;
  Filters filters = filters_;
  for (std::size_t i = 0; i < waiting_.size(); ++i) fuse(filters, waiting_[i]);
  const double from_s = mode_ == Mode::grounded ? now_s : filters.time_s;

  Estimate e;
  const auto fill = [&]<int N, int Biases>(int first, const AxisFilter<N, Biases>& filter,
                                           const VelocitySetpoints<N>& setpoints) {
    const auto now = filter.forecast(from_s, now_s, setpoints);
    const auto ahead = filter.forecast(from_s, now_s + filter.delay_s(), setpoints);
    e.position.segment<N>(first) = now.position;
    e.velocity.segment<N>(first) = now.velocity;
    e.position_ahead.segment<N>(first) = ahead.position;
    e.velocity_ahead.segment<N>(first) = ahead.velocity;
    e.drift.segment<N>(first) = ahead.drift;
    e.gain.segment<N>(first).setConstant(filter.gain());
    e.lag_s.segment<N>(first).setConstant(filter.lag_s());
    e.delay_s.segment<N>(first).setConstant(filter.delay_s());
  };
  fill(0, filters.horizontal, horizontal_setpoints_);
  fill(2, filters.vertical, vertical_setpoints_);
  fill(kYaw, filters.yaw, yaw_setpoints_);
  e.yaw_when_sticks_act_rad = e.position_ahead[kYaw] + e.velocity_ahead[kYaw] * (e.delay_s.x() - e.delay_s[kYaw]);
  // The sticks allow for all of the learnt turn. The heading takes only the significant part, so that it does not
  // wander.
  steered_turn_rad_ = filters.horizontal.turn_rad();
  e.yaw_when_sticks_act_rad += steered_turn_rad_;
  const double chi_square = steered_turn_rad_ * steered_turn_rad_ / filters.horizontal.turn_variance();
  e.mount_yaw_rad = -steered_turn_rad_;
  e.mount_yaw_sigma_rad = std::sqrt(filters.horizontal.turn_variance());
  e.sure_mount_yaw_rad = e.mount_yaw_rad * std::clamp((chi_square - 5.0) / 10.0, 0.0, 1.0);
  e.position[kYaw] -= e.sure_mount_yaw_rad;
  e.position_ahead[kYaw] -= e.sure_mount_yaw_rad;
  e.position_sigma_m = std::sqrt(filters.position_variance());
  return e;
}

}  // namespace tellonav
