#include "sim/airframe.h"

#include <algorithm>

#include "geometry/pose.h"

namespace tellonav::sim {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

constexpr double kGravity = 9.81;
constexpr double kDragPerS = 0.3;
constexpr double kTiltLagS = 0.1;
constexpr double kDriftMemoryS = 5.0;
constexpr double kSpinUpS = 1.0;
constexpr double kClimbS = 3.2;
constexpr double kLowestHoverM = 0.3;

struct CurvePoint {
  double stick;
  double response;
};

// Measured responses, soft at the centre. The last segment goes on to full stick.
constexpr std::array<CurvePoint, 6> kClimbCmS{{{3, 0}, {4.5, 0.4}, {7.5, 1.2}, {10.5, 3.1}, {22, 9.8}, {34, 19.0}}};
constexpr std::array<CurvePoint, 6> kYawDegS{{{3, 0}, {4.5, 0.6}, {10.5, 3.3}, {22, 10.3}, {34, 18.8}, {46, 29.8}}};

double along(const std::array<CurvePoint, 6>& curve, int stick) {
  const double size = std::abs(stick);
  if (size <= curve[0].stick) return 0.0;
  std::size_t i = 1;
  while (i + 1 < curve.size() && size > curve[i].stick) ++i;
  const double share = (size - curve[i - 1].stick) / (curve[i].stick - curve[i - 1].stick);
  return std::copysign(std::lerp(curve[i - 1].response, curve[i].response, share), stick);
}

double follow(double dt, double lag_s) { return 1.0 - std::exp(-dt / lag_s); }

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
      random_(seed, 2),
      floor_z_(position.z()),
      take_off_height_m_(random_.uniform(0.7, 0.9)),
      slow_take_off_s_(Random(seed, 26).uniform(5.9, 8.9)),
      position_(position),
      drift_{random_.normal(model.drift_m_s), random_.normal(model.drift_m_s), random_.normal(0.5 * model.drift_m_s)},
      rpy_(0.0, 0.0, yaw_rad) {}

void Airframe::begin(double now_s, Phase phase) {
  phase_ = phase;
  phase_began_s_ = now_s;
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

double Airframe::climb_demand(double now_s, const Disturbance& disturbance) {
  const double elapsed_s = now_s - phase_began_s_;
  switch (phase_) {
    case Phase::spinning_up:
      if (elapsed_s >= kSpinUpS) begin(now_s, Phase::climbing);
      break;
    case Phase::climbing:
      if (elapsed_s >= (disturbance.slow_take_off ? slow_take_off_s_ - kSpinUpS : kClimbS)) begin(now_s, Phase::flying);
      return std::min(0.8, 1.5 * (take_off_height_m_ - height_m()));
    case Phase::flying:
      return std::max(0.01 * model_.gain * along(kClimbCmS, stick(2, now_s - model_.vertical_delay_s)),
                      disturbance.keeps_off_the_floor ? 1.5 * (kLowestHoverM - height_m()) : -1e9);
    case Phase::descending: return -std::clamp(0.25 + height_m(), 0.3, 0.8);
    case Phase::falling: return -4.0;
    case Phase::parked: break;
  }
  return 0.0;
}

void Airframe::step(double now_s, double dt, const Disturbance& disturbance) {
  while (sticks_.size() > 1 && sticks_[1].time_s < now_s - 2.0) sticks_.pop_front();
  const double climb = climb_demand(now_s, disturbance);
  if (phase_ == Phase::parked || phase_ == Phase::spinning_up) return;

  const auto speed = [&](int channel) {
    const int value = stick(channel, now_s - model_.delay_s);
    return 0.016 * model_.gain * std::copysign(std::max(std::abs(value) - model_.dead_band, 0.0), value);
  };
  const Vector2d nose(std::cos(rpy_.z()), std::sin(rpy_.z()));
  const Vector2d right(nose.y(), -nose.x());
  const Vector2d demand = (disturbance.reversed ? -1.0 : 1.0) * (speed(0) * right + speed(1) * nose);
  const Vector2d change = (demand - velocity_.head<2>()) * follow(dt, model_.lag_s);
  velocity_.head<2>() += change;
  velocity_.z() += (climb - velocity_.z()) * follow(dt, phase_ == Phase::flying ? model_.vertical_lag_s : 0.15);
  const double clockwise = along(kYawDegS, stick(3, now_s - model_.yaw_delay_s)) * std::numbers::pi / 180.0;
  yaw_rate_ += (-clockwise - yaw_rate_) * follow(dt, model_.yaw_lag_s);
  rpy_.z() += yaw_rate_ * dt;

  // It leans into its acceleration and its drag, and is never quite still.
  const Vector2d lean = (change / dt + kDragPerS * velocity_.head<2>()) / kGravity;
  const Vector2d shake{random_.normal(0.001 / std::sqrt(dt)), random_.normal(0.001 / std::sqrt(dt))};
  const double roll = overturned_ ? std::numbers::pi : lean.dot(right);
  rpy_.head<2>() += (Vector2d(roll, lean.dot(nose)) + shake - rpy_.head<2>()) * follow(dt, kTiltLagS);

  const double kick = model_.drift_m_s * std::sqrt(2.0 * dt / kDriftMemoryS);
  drift_ +=
      Vector3d{random_.normal(kick), random_.normal(kick), random_.normal(0.5 * kick)} - drift_ * (dt / kDriftMemoryS);
  if (disturbance.held && phase_ == Phase::flying) {
    velocity_ *= 1.0 - follow(dt, 0.1);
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
