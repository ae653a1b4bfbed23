#include "sim/airframe.h"

#include <algorithm>

#include "geometry/pose.h"

namespace tellonav::sim {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

// Guesses that set how the first-order plant tilts. Its tilt is seen by the camera, and does not affect its motion.
constexpr double kGravity = 9.81;
constexpr double kDragPerS = 0.3;
constexpr double kTiltLagS = 0.1;

// Together these give the quickest take-off that users report, of about 4 s.
constexpr double kSpinUpS = 1.0;
constexpr double kClimbS = 3.2;
constexpr double kLowestHoverM = 0.3;  // A guess: the Tello's downward vision is specified from this height.

/// The drift is a first-order Gauss-Markov process on each axis.
struct DriftModel {
  double correlation_time_s;
  double vertical_share;  ///< The vertical standard deviation, divided by the horizontal one.
};

// The first-order plant's values are guesses. The attitude plant's are measured on four real flights: their unexplained
// velocity is 1.7 to 4.5 cm/s vertically, and its autocorrelation falls to 1/e in 0.4 to 0.9 s.
DriftModel drift_model(Plant plant) { return plant == Plant::attitude ? DriftModel{0.7, 1.25} : DriftModel{5.0, 0.5}; }

struct CurvePoint {
  double stick;
  double response;
};

// Responses measured in published logs. They are weak near the centre. The last segment is extended to full stick.
constexpr std::array<CurvePoint, 6> kClimbCmS{{{3, 0}, {4.5, 0.4}, {7.5, 1.2}, {10.5, 3.1}, {22, 9.8}, {34, 19.0}}};
constexpr std::array<CurvePoint, 6> kYawDegS{{{3, 0}, {4.5, 0.6}, {10.5, 3.3}, {22, 10.3}, {34, 18.8}, {46, 29.8}}};

double interpolate(const std::array<CurvePoint, 6>& curve, int stick) {
  const double size = std::abs(stick);
  if (size <= curve[0].stick) return 0.0;
  std::size_t i = 1;
  while (i + 1 < curve.size() && size > curve[i].stick) ++i;
  const double share = (size - curve[i - 1].stick) / (curve[i].stick - curve[i - 1].stick);
  return std::copysign(std::lerp(curve[i - 1].response, curve[i].response, share), stick);
}

/// The share of its remaining error that a first-order lag removes in `dt`.
double lag_step(double dt, double lag_s) { return 1.0 - std::exp(-dt / lag_s); }

}  // namespace

AirframeModel AirframeModel::varied(std::uint64_t seed) {
  Random random(seed, 1);
  AirframeModel model;
  model.gain = random.uniform(0.6, 1.4);
  const double lag_s = random.uniform(0.4, 1.8);
  const double delay_s = random.uniform(0.1, 0.5);
  model.vertical_lag_s *= lag_s / model.lag_s;
  model.yaw_lag_s *= lag_s / model.lag_s;
  model.vertical_delay_s *= delay_s / model.delay_s;
  model.yaw_delay_s *= delay_s / model.delay_s;
  model.lag_s = lag_s;
  model.delay_s = delay_s;
  model.dead_band = random.uniform(0.0, 6.0);
  return model;
}

Airframe::Airframe(const AirframeModel& model, const Vector3d& position, double yaw_rad, std::uint64_t seed)
    : model_(model),
      attitude_plant_(model.lag_s / AirframeModel().lag_s, model.vertical_lag_s / AirframeModel().vertical_lag_s),
      random_(seed, 2),
      floor_z_(position.z()),
      take_off_height_m_(random_.uniform(0.7, 0.9)),         // Users report about 0.8 m.
      slow_take_off_s_(Random(seed, 26).uniform(5.9, 8.9)),  // As in published logs.
      position_(position),
      drift_{random_.normal(model.drift_m_s), random_.normal(model.drift_m_s),
             random_.normal(drift_model(model.plant).vertical_share * model.drift_m_s)},
      rpy_(0.0, 0.0, yaw_rad) {}

void Airframe::begin(double now_s, Phase phase) {
  phase_ = phase;
  phase_began_s_ = now_s;
  manoeuvre_.reset();
}

void Airframe::begin(double now_s, const Manoeuvre& manoeuvre) {
  begin(now_s, Phase::flying);
  manoeuvre_ = manoeuvre;
}

void Airframe::step_manoeuvre(double now_s) {
  const double time_s = now_s - phase_began_s_;
  velocity_ = Eigen::AngleAxisd(rpy_.z(), Vector3d::UnitZ()) * manoeuvre_->step_m * manoeuvre_->rate(time_s);
  yaw_rate_ = manoeuvre_->turn_rad * manoeuvre_->rate(time_s);
  rpy_.head<2>() = manoeuvre_->tumble_rad(time_s);
  if (time_s >= manoeuvre_->duration_s) manoeuvre_.reset();
}

void Airframe::overturn(double now_s) {
  if (!motors_on()) return;
  begin(now_s, Phase::falling);
  overturned_ = true;
}

void Airframe::carry(const Eigen::Isometry3d& world_T_body) {
  if (phase_ != Phase::parked) return;
  position_ = world_T_body.translation();
  rpy_ = rpy_of(world_T_body.linear());
}

int Airframe::stick(int channel, double time_s) const {
  if (phase_ != Phase::flying) return 0;
  const auto held =
      std::find_if(sticks_.rbegin(), sticks_.rend(), [&](const TimedSticks& s) { return s.time_s <= time_s; });
  return held == sticks_.rend() ? 0 : held->value[channel];
}

double Airframe::climb_setpoint(double now_s, const Disturbance& disturbance) {
  const double elapsed_s = now_s - phase_began_s_;
  switch (phase_) {
    case Phase::spinning_up:
      if (elapsed_s >= kSpinUpS) begin(now_s, Phase::climbing);
      break;
    case Phase::climbing:
      if (elapsed_s >= (disturbance.slow_take_off ? slow_take_off_s_ - kSpinUpS : kClimbS)) begin(now_s, Phase::flying);
      return std::min(0.8, 1.5 * (take_off_height_m_ - height_m()));
    case Phase::flying:
      return std::max(0.01 * model_.gain * interpolate(kClimbCmS, stick(2, now_s - model_.vertical_delay_s)),
                      disturbance.keeps_off_the_floor ? 1.5 * (kLowestHoverM - height_m()) : -1e9);
    case Phase::descending: return -std::clamp(0.25 + height_m(), 0.3, 0.8);
    case Phase::falling: return -4.0;
    case Phase::parked: break;
  }
  return 0.0;
}

void Airframe::step_first_order(double dt, const Vector3d& setpoint) {
  const Vector2d change = (setpoint.head<2>() - velocity_.head<2>()) * lag_step(dt, model_.lag_s);
  velocity_.head<2>() += change;
  velocity_.z() +=
      (setpoint.z() - velocity_.z()) * lag_step(dt, phase_ == Phase::flying ? model_.vertical_lag_s : 0.15);

  // The drone tilts into its acceleration and its drag, with a little noise.
  const Vector2d forward(std::cos(rpy_.z()), std::sin(rpy_.z()));
  const Vector2d right(forward.y(), -forward.x());
  const Vector2d tilt = (change / dt + kDragPerS * velocity_.head<2>()) / kGravity;
  const Vector2d noise{random_.normal(0.001 / std::sqrt(dt)), random_.normal(0.001 / std::sqrt(dt))};
  const double roll = overturned_ ? std::numbers::pi : tilt.dot(right);
  rpy_.head<2>() += (Vector2d(roll, tilt.dot(forward)) + noise - rpy_.head<2>()) * lag_step(dt, kTiltLagS);
}

void Airframe::step_attitude_plant(double dt, const Vector3d& setpoint, double battery_percent) {
  velocity_ += dt * attitude_plant_.step(dt, setpoint, velocity_, rpy_.z(), battery_percent);
  rpy_.head<2>() = attitude_plant_.roll_pitch_rad();
}

void Airframe::step_drift(double now_s, double dt) {
  if (model_.recorded_drift) {
    drift_ = model_.recorded_drift(now_s);
    return;
  }
  const auto [correlation_time_s, vertical_share] = drift_model(model_.plant);
  const double sigma = model_.drift_m_s * std::sqrt(2.0 * dt / correlation_time_s);
  drift_ += Vector3d{random_.normal(sigma), random_.normal(sigma), random_.normal(vertical_share * sigma)} -
            drift_ * (dt / correlation_time_s);
}

void Airframe::step(double now_s, double dt, const Disturbance& disturbance) {
  while (sticks_.size() > 1 && sticks_[1].time_s < now_s - 2.0) sticks_.pop_front();
  const double climb = climb_setpoint(now_s, disturbance);
  if (phase_ == Phase::parked || phase_ == Phase::spinning_up) {
    attitude_plant_.reset(disturbance.battery_percent);
    return;
  }

  // With the motors off there is no attitude loop, so both plants fall in the same way.
  const bool has_attitude_loop = model_.plant == Plant::attitude && motors_on();
  const double delay_s =
      has_attitude_loop ? std::max(0.0, model_.delay_s - AttitudePlant::kAttitudeDelayS) : model_.delay_s;
  const auto speed = [&](int channel) {
    const int value = stick(channel, now_s - delay_s);
    return 0.016 * model_.gain * std::copysign(std::max(std::abs(value) - model_.dead_band, 0.0), value);
  };
  const Vector2d forward(std::cos(rpy_.z()), std::sin(rpy_.z()));
  const Vector2d right(forward.y(), -forward.x());
  Vector3d setpoint;
  setpoint << (disturbance.reversed ? -1.0 : 1.0) * (speed(0) * right + speed(1) * forward), climb;
  if (has_attitude_loop) {
    step_attitude_plant(dt, setpoint, disturbance.battery_percent);
  } else {
    step_first_order(dt, setpoint);
  }

  const double clockwise = interpolate(kYawDegS, stick(3, now_s - model_.yaw_delay_s)) * std::numbers::pi / 180.0;
  yaw_rate_ += (-clockwise - yaw_rate_) * lag_step(dt, model_.yaw_lag_s);
  if (manoeuvre_) step_manoeuvre(now_s);
  rpy_.z() += yaw_rate_ * dt;

  step_drift(now_s, dt);
  if (disturbance.held && phase_ == Phase::flying) {
    velocity_ *= 1.0 - lag_step(dt, 0.1);
    position_ += velocity_ * (dt * std::max(0.0, 1.0 - (held_s_ += dt) / 0.3));
  } else {
    held_s_ = 0.0;
    position_ += (velocity_ + drift_ + disturbance.wind_m_s) * dt;
  }

  if (height_m() > 0.0) return;
  position_.z() = floor_z_;
  if (phase_ == Phase::climbing) return;
  begin(now_s, Phase::parked);
  velocity_.setZero();
  rpy_.head<2>() = Vector2d(overturned_ ? std::numbers::pi : 0.0, 0.0);
  yaw_rate_ = 0.0;
}

Eigen::Isometry3d Airframe::world_T_body() const {
  return Eigen::Translation3d(position_) * Eigen::AngleAxisd(rpy_.z(), Vector3d::UnitZ()) *
         Eigen::AngleAxisd(rpy_.y(), Vector3d::UnitY()) * Eigen::AngleAxisd(rpy_.x(), Vector3d::UnitX());
}

}  // namespace tellonav::sim
