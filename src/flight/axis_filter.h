// An extended Kalman filter for N axes that answer their sticks alike:
//
//     position' = velocity + drift,      velocity' = (gain * setpoint(t - delay) - velocity) / lag.
//
// Gain, lag and delay are part of the state, because a Pi's weight changes them and no two Tellos are the same.
// So is, for two axes, the angle by which the response is turned from the setpoint: the error in the mount's yaw.
// One axis may instead have `Biases` weights, on which the error of its measured position depends linearly.
#pragma once

#include <Eigen/Core>

#include "flight/ring.h"

namespace tellonav {

/// The velocities that the sticks have asked for, each held until the next.
template <int N>
class VelocitySetpoints {
 public:
  using Vector = Eigen::Matrix<double, N, 1>;

  void push(double time_s, const Vector& setpoint) { ring_.push({time_s, setpoint}); }
  Vector mean(double from_s, double to_s) const;

 private:
  struct Entry {
    double time_s = 0.0;
    Vector setpoint = Vector::Zero();
  };
  Ring<Entry, 64> ring_;
};

/// The standard deviations that each state gains in one second.
struct ProcessNoise {
  double position;
  double velocity;
  double drift;
};

template <int N, int Biases = 0>
class AxisFilter {
  static constexpr int kExtras = N == 2 ? 1 : Biases;  // The angle, or the weights.

 public:
  using Vector = Eigen::Matrix<double, N, 1>;
  using Matrix = Eigen::Matrix<double, N, N>;

  using ByExtras = Eigen::Matrix<double, N, kExtras>;

  struct Motion {
    Vector position;
    Vector velocity;  ///< Over the ground: drift included.
    Vector drift;
  };

  AxisFilter(double lag_s, double delay_s);

  /// Restarts at rest, keeping what was learnt about the drone.
  void place(const Vector& position, const Matrix& covariance, const ProcessNoise& process_noise);

  void predict(double from_s, double to_s, const VelocitySetpoints<N>& setpoints, const ProcessNoise& process_noise);
  /// The position must already be corrected by `by_biases` times biases().
  void observe_position(const Vector& position, const Matrix& covariance,
                        const ByExtras& by_biases = ByExtras::Zero()) {
    observe(0, position, covariance, by_biases);
  }
  /// Without the drift, and in the frame that the sticks are meant in.
  void observe_velocity(const Vector& velocity, double sigma);

  /// Where the mean goes from `from_s`, which is the filter's own time, until `to_s`.
  Motion forecast(double from_s, double to_s, const VelocitySetpoints<N>& setpoints) const;

  Vector position() const { return x_.template head<N>(); }
  double position_variance() const { return p_.diagonal().template head<N>().sum(); }
  Eigen::Matrix<double, Biases, 1> biases() const { return x_.template segment<Biases>(kLearnt); }
  double gain() const { return x_[kGain]; }  ///< Relative to the configured one.
  double lag_s() const { return 1.0 / x_[kRate]; }
  double delay_s() const { return x_[kDelay]; }
  double turn_rad() const { return N == 2 ? x_[kLearnt] : 0.0; }
  double turn_variance() const { return p_(kLearnt, kLearnt); }

 private:
  friend struct AxisFilterProbe;  // The tests compare the Jacobians with finite differences.

  static constexpr int kDrift = 2 * N;
  static constexpr int kLearnt = 3 * N;
  static constexpr int kGain = kLearnt + kExtras;
  static constexpr int kInDynamics = kLearnt + Biases;  // The parameters from here on affect the motion.
  static constexpr int kRate = kGain + 1;               // 1 / lag
  static constexpr int kDelay = kGain + 2;
  static constexpr int kSize = kGain + 3;
  using StateVector = Eigen::Matrix<double, kSize, 1>;

  static void advance(StateVector& x, double dt, const Vector& setpoint);
  /// A vector of the frame that the sticks are meant in, as it comes out.
  Vector turned(const Vector& meant) const;
  void observe(int first, const Vector& value, const Matrix& covariance, const ByExtras& by_extras);

  StateVector x_ = StateVector::Zero();
  Eigen::Matrix<double, kSize, kSize> p_ = Eigen::Matrix<double, kSize, kSize>::Zero();
  Eigen::Vector3d least_;  // Of gain, rate and delay.
  Eigen::Vector3d most_;
};

}  // namespace tellonav
