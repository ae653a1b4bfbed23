#include "flight/response_watch.h"

#include <algorithm>
#include <cmath>

namespace tellonav {
namespace {

// The evidence is a log-likelihood ratio. Its limits trade late detections against false alarms in a draught. They were
// chosen on simulated flights, and the tests check that the drift of real flights raises no false alarm.
struct EvidenceToChange {
  double against_sign_in_use;
  double against_others;  // A gust, and a slow link.
};
// A change ends the flight, so a false alarm costs most while it flies.
constexpr EvidenceToChange kInFlight{10.0, 5.0};
constexpr EvidenceToChange kInLanding{7.0, 2.0};
// The last change may have been a false alarm, and then the sticks push the drone the wrong way until it is undone.
constexpr EvidenceToChange kAfterAChange{7.0, 0.0};
constexpr double kEvidenceToStop = 20.0;
constexpr double kEvidenceToLimit = 2.5;
constexpr double kEvidenceLeak = 2.0;  // In a second, so that old evidence fades while the sticks are centred.
// The standard deviations that position, velocity and drift gain in a second. These are guesses.
const Eigen::Vector3d kProcessNoise(0.02, 0.03, 0.02);
const Eigen::Vector3d kProcessNoiseInGust(0.02, 0.03, 0.2);
constexpr double kFirstLagS = 1.6;        // Until it is estimated. Too short a lag makes a slow drone look reversed.
constexpr double kMinSigmaM = 0.01;       // The error of a good pose.
constexpr double kResponseMemoryS = 1.5;  // About as long as a reversal takes to be detected.
constexpr double kSlowLinkS = 0.7;        // A guess at the extra delay of a bad Wi-Fi link.
constexpr double kMaxGapS = 0.5;          // After a longer time without a pose, the filters start again.
constexpr double kContraryS = 2.5;        // A guess. Then the cause may have been a gust, so steering is tried again.

struct KalmanGain {
  Eigen::RowVector3d gain;
  double innovation_variance;
};

/// One prediction and one update of a covariance, by a position with that variance.
KalmanGain step_covariance(Eigen::Matrix3d& covariance, const Eigen::Matrix3d& transition,
                           const Eigen::Vector3d& noise_variance, double variance) {
  covariance = transition * covariance * transition.transpose();
  covariance.diagonal() += noise_variance;
  const double innovation_variance = covariance(0, 0) + variance;
  const Eigen::RowVector3d gain = covariance.row(0) / innovation_variance;
  covariance -= innovation_variance * gain.transpose() * gain;
  return {gain, innovation_variance};
}

/// log(a / b) by the series of artanh, for a ratio near 1. On ARMv6, std::log would take a tenth of a tick's budget.
double log_ratio(double a, double b) {
  const double x = (a - b) / (a + b);
  const double x2 = x * x;
  return 2.0 * x * (1.0 + x2 * (1.0 / 3.0 + x2 * (1.0 / 5.0 + x2 * (1.0 / 7.0 + x2 / 9.0))));
}

}  // namespace

bool ResponseWatch::is_contrary(double now_s) const { return contrary_at_s_ && now_s - *contrary_at_s_ < kContraryS; }

bool ResponseWatch::is_uncertain() const { return evidence_ > kEvidenceToLimit && evidence_against_gust_ > 0.0; }

void ResponseWatch::on_tick(double now_s, double dt, const Steering& steering, const Estimate& estimate) {
  const Eigen::Vector2d setpoint = steering.setpoint.head<2>();
  setpoints_.push(now_s, setpoint);
  const Eigen::Vector3d learnt(estimate.gain.x(), estimate.lag_s.x(), estimate.delay_s.x());
  if (!response_) response_ = Eigen::Vector3d(learnt[0], std::max(learnt[1], kFirstLagS), learnt[2]);
  if (sign_changes_ == 0 && evidence_ < 1.0) *response_ += (learnt - *response_) * (dt / kResponseMemoryS);

  if (steering.sticks == Sticks{} || sign_changes_ > 0) {
    push_ = {};
  } else {
    push_.on_steering(dt, setpoint, estimate);
  }
  if (push_.is_contrary() || std::min(evidence_, evidence_against_slow_link_) > kEvidenceToStop) contrary_at_s_ = now_s;
}

Eigen::Matrix3d ResponseWatch::transition(double dt) const {
  const double lag_s = (*response_)[1];
  const double share = dt / (lag_s + 0.5 * dt);  // The trapezoid rule's 1 - exp(-dt / lag).
  Eigen::Matrix3d f;
  f << 1.0, dt * (1.0 - 0.5 * share), dt, 0.0, 1.0 - share, 0.0, 0.0, 0.0, 1.0;
  return f;
}

ResponseWatch::Motion ResponseWatch::stick_effect(double from_s, double to_s) const {
  const double dt = to_s - from_s;
  const double delay_s = (*response_)[2];
  const Eigen::Vector2d change =
      (*response_)[0] * dt / ((*response_)[1] + 0.5 * dt) * setpoints_.mean(from_s - delay_s, to_s - delay_s);
  Motion effect;
  effect << 0.5 * dt * change, change, Eigen::Vector2d::Zero();
  return effect;
}

void ResponseWatch::on_position(double time_s, const Eigen::Vector2d& position, double sigma_m, bool decides_early) {
  const double variance = sigma_m * sigma_m + kMinSigmaM * kMinSigmaM;
  const double dt = time_s - time_s_.value_or(-1e9);
  if (!response_ || dt <= 0.0) return;
  time_s_ = time_s;
  if (dt > kMaxGapS) {
    in_use_ << position, Eigen::Matrix2d::Zero();
    covariance_ = Eigen::Vector3d(variance, 0.3 * 0.3, 0.05 * 0.05).asDiagonal();
    evidence_ = 0.0;
    return;
  }
  // The test asks whether the sign has changed since the evidence was last zero.
  if (evidence_ <= 0.0) {
    evidence_ = evidence_against_gust_ = evidence_against_slow_link_ = 0.0;
    opposite_ = gust_ = slow_link_ = in_use_;
    gust_covariance_ = covariance_;
  }
  const Eigen::Matrix3d f = transition(dt);
  const Motion effect = sign_ * stick_effect(time_s - dt, time_s);
  const KalmanGain usual = step_covariance(covariance_, f, dt * kProcessNoise.cwiseAbs2(), variance);
  const KalmanGain in_gust = step_covariance(gust_covariance_, f, dt * kProcessNoiseInGust.cwiseAbs2(), variance);
  // Returns the log-likelihood of the position, without its normalising term.
  const auto step = [&](Motion& motion, const Motion& by_sticks, const KalmanGain& kalman) {
    motion = motion * f.transpose() + by_sticks;
    const Eigen::Vector2d innovation = position - motion.col(0);
    motion += innovation * kalman.gain;
    return -0.5 * innovation.squaredNorm() / kalman.innovation_variance;
  };
  const double likelihood = step(opposite_, -effect, usual);
  evidence_ += likelihood - step(in_use_, effect, usual) - kEvidenceLeak * dt * std::min(evidence_, 1.0);
  evidence_against_gust_ +=
      likelihood - step(gust_, effect, in_gust) + log_ratio(in_gust.innovation_variance, usual.innovation_variance);
  evidence_against_slow_link_ +=
      likelihood - step(slow_link_, sign_ * stick_effect(time_s - dt - kSlowLinkS, time_s - kSlowLinkS), usual);
  const EvidenceToChange& needed = sign_changes_ > 0 ? kAfterAChange : (decides_early ? kInLanding : kInFlight);
  if (evidence_ > needed.against_sign_in_use &&
      std::min(evidence_against_gust_, evidence_against_slow_link_) > needed.against_others) {
    in_use_ = opposite_;
    sign_ = -sign_;
    ++sign_changes_;
    contrary_at_s_.reset();
    evidence_ = 0.0;
  }
}

void ResponseWatch::correct(double now_s, Estimate& estimate) const {
  if (sign_changes_ == 0) return;
  constexpr int kSteps = 4;
  Motion motion = in_use_;
  const double dt = std::max(now_s + (*response_)[2] - *time_s_, 1e-3) / kSteps;
  for (int step = 0; step < kSteps; ++step)
    motion =
        motion * transition(dt).transpose() + sign_ * stick_effect(*time_s_ + step * dt, *time_s_ + (step + 1) * dt);
  estimate.position.head<2>() = in_use_.col(0);
  estimate.position_ahead.head<2>() = motion.col(0);
  estimate.velocity_ahead.head<2>() = motion.col(1) + motion.col(2);
  estimate.drift.head<2>() = motion.col(2);
  estimate.gain.head<2>().setConstant(sign_ * (*response_)[0]);
  estimate.lag_s.head<2>().setConstant((*response_)[1]);
  estimate.yaw_when_sticks_act_rad = estimate.position_ahead[kYaw];
}

}  // namespace tellonav
