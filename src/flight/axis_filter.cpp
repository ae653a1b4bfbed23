#include "flight/axis_filter.h"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "flight/crop_shift.h"

namespace tellonav {
namespace {

// Values that have no source beside them are guesses. The priors cover the range of the published logs' fits.
constexpr double kLongestStepS = 0.07;
constexpr double kDriftMemoryS = 10.0;
constexpr double kSlopeWindowS = 0.15;  // Smooths the sticks' dither out of the derivative by the delay.

constexpr double kGainSigma = 0.3;
constexpr double kRelativeRateSigma = 0.4;
constexpr double kDelaySigmaS = 0.15;
// Process noise, as a share of the predicted horizontal acceleration. With it, poses soon overrule a wrong model.
constexpr double kAccelerationNoise = 0.2;
constexpr double kTurnSigmaRad = 0.08;
constexpr double kMaxTurnRad = 0.5;
constexpr double kParameterWander = 0.03;  // Of the sigmas above, in a second.

int steps_for(double duration_s) { return duration_s > 1e-6 ? static_cast<int>(duration_s / kLongestStepS) + 1 : 0; }

}  // namespace

template <int N>
typename VelocitySetpoints<N>::Vector VelocitySetpoints<N>::mean(double from_s, double to_s) const {
  Vector sum = Vector::Zero();
  double until_s = to_s;
  for (std::size_t i = ring_.size(); i-- > 0 && until_s > from_s;) {
    const double since_s = std::max(ring_[i].time_s, from_s);
    if (since_s >= until_s) continue;
    sum += (until_s - since_s) * ring_[i].setpoint;
    until_s = since_s;
  }
  return sum / (to_s - from_s);
}

template <int N, int Biases>
AxisFilter<N, Biases>::AxisFilter(double lag_s, double delay_s)
    : least_(0.45, 0.22 / lag_s, 0.0), most_(2.0, 2.2 / lag_s, delay_s + 0.35) {
  x_.template tail<3>() << 1.0, 1.0 / lag_s, delay_s;
  p_.diagonal().template tail<3>() = Eigen::Vector3d(kGainSigma, kRelativeRateSigma / lag_s, kDelaySigmaS).cwiseAbs2();
  if constexpr (N == 2) p_(kLearnt, kLearnt) = kTurnSigmaRad * kTurnSigmaRad;
  p_.diagonal().template segment<Biases>(kLearnt).setOnes();
}

template <int N, int Biases>
typename AxisFilter<N, Biases>::Vector AxisFilter<N, Biases>::turned(const Vector& meant) const {
  if constexpr (N == 2) {
    const double angle = turn_rad();
    return (1.0 - 0.5 * angle * angle) * meant + angle * (1.0 - angle * angle / 6.0) * Vector(-meant.y(), meant.x());
  }
  return meant;
}

template <int N, int Biases>
void AxisFilter<N, Biases>::place(const Vector& position, const Matrix& covariance, const ProcessNoise& process_noise) {
  x_.template head<kLearnt>().setZero();
  x_.template head<N>() = position;
  p_.template topRows<kLearnt>().setZero();
  p_.template leftCols<kLearnt>().setZero();
  p_.template topLeftCorner<N, N>() = covariance;
  p_.diagonal().template segment<N>(N).setConstant(process_noise.velocity * process_noise.velocity);
  p_.diagonal().template segment<N>(kDrift).setConstant(0.5 * kDriftMemoryS * process_noise.drift *
                                                        process_noise.drift);
}

template <int N, int Biases>
void AxisFilter<N, Biases>::advance(StateVector& x, double dt, const Vector& setpoint) {
  const double share = x[kRate] * dt / (1.0 + 0.5 * x[kRate] * dt);  // The trapezoid rule's 1 - exp(-dt / lag).
  const Vector change = share * (x[kGain] * setpoint - x.template segment<N>(N));
  x.template head<N>() += dt * (x.template segment<N>(N) + 0.5 * change + x.template segment<N>(kDrift));
  x.template segment<N>(N) += change;
  x.template segment<N>(kDrift) *= 1.0 - dt / kDriftMemoryS;
}

template <int N, int Biases>
void AxisFilter<N, Biases>::predict(double from_s, double to_s, const VelocitySetpoints<N>& setpoints,
                                    const ProcessNoise& process_noise) {
  const int steps = steps_for(to_s - from_s);
  for (int step = 0; step < steps; ++step) {
    const double dt = (to_s - from_s) / steps;
    const double middle_s = from_s + (step + 0.5) * dt - x_[kDelay];
    const Vector setpoint = turned(setpoints.mean(middle_s - 0.5 * dt, middle_s + 0.5 * dt));
    const Vector slope = turned(setpoints.mean(middle_s, middle_s + kSlopeWindowS) -  //
                                setpoints.mean(middle_s - kSlopeWindowS, middle_s)) /
                         kSlopeWindowS;
    const double damping = 1.0 / (1.0 + 0.5 * x_[kRate] * dt);
    const double share = x_[kRate] * dt * damping;
    Eigen::Matrix<double, kSize - kInDynamics, N> by_parameters;  // Of the change in velocity.
    if constexpr (N == 2) by_parameters.row(0) = share * x_[kGain] * Vector(-setpoint.y(), setpoint.x());
    by_parameters.row(kGain - kInDynamics) = share * setpoint;
    by_parameters.row(kRate - kInDynamics) =
        dt * damping * damping * (x_[kGain] * setpoint - x_.template segment<N>(N));
    by_parameters.row(kDelay - kInDynamics) = -share * x_[kGain] * slope;

    // P = F P F', as twice "multiply by F' and transpose". F is too sparse to be worth forming.
    for (int side = 0; side < 2; ++side) {
      for (int axis = 0; axis < N; ++axis) {
        const StateVector change = p_.template rightCols<kSize - kInDynamics>().lazyProduct(by_parameters.col(axis)) -
                                   share * p_.col(N + axis);
        p_.col(axis) += dt * (p_.col(N + axis) + 0.5 * change + p_.col(kDrift + axis));
        p_.col(N + axis) += change;
        p_.col(kDrift + axis) *= 1.0 - dt / kDriftMemoryS;
      }
      p_.transposeInPlace();
    }
    StateVector noise;
    noise << Vector::Constant(process_noise.position), Vector::Constant(process_noise.velocity),
        Vector::Constant(process_noise.drift), Eigen::Matrix<double, kSize - kLearnt, 1>::Zero();
    // The parameters get process noise only while the sticks excite them, so that a long hover forgets nothing.
    if (slope.squaredNorm() > 0.04) {
      noise.template tail<3>() =
          kParameterWander * Eigen::Vector3d(kGainSigma, kRelativeRateSigma * x_[kRate], kDelaySigmaS);
    }
    p_.diagonal() += dt * noise.cwiseAbs2();
    if constexpr (N == 2) {
      const Vector uncertainty = kAccelerationNoise * x_[kRate] * (x_[kGain] * setpoint - x_.template segment<N>(N));
      p_.template block<N, N>(N, N) += dt * uncertainty * uncertainty.transpose();
    }
    advance(x_, dt, setpoint);
  }
}

template <int N, int Biases>
void AxisFilter<N, Biases>::observe_velocity(const Vector& velocity, double sigma) {
  ByExtras by_turn = ByExtras::Zero();
  if constexpr (N == 2) by_turn = {x_[N + 1], -x_[N]};
  observe(N, turned(velocity), sigma * sigma * Matrix::Identity(), by_turn);
}

template <int N, int Biases>
void AxisFilter<N, Biases>::observe(int first, const Vector& value, const Matrix& covariance,
                                    const ByExtras& by_extras) {
  const Eigen::Matrix<double, kSize, N> shared =
      p_.template middleCols<N>(first) + p_.template middleCols<kExtras>(kLearnt).lazyProduct(by_extras.transpose());
  const Matrix expected = shared.template middleRows<N>(first) +
                          by_extras.lazyProduct(shared.template middleRows<kExtras>(kLearnt)) + covariance;
  const Eigen::Matrix<double, kSize, N> weights = shared * expected.inverse();
  x_ += weights * (value - x_.template segment<N>(first));
  p_.noalias() -= weights.lazyProduct(shared.transpose());
  p_.template triangularView<Eigen::StrictlyUpper>() = p_.transpose();
  x_.template tail<3>() = x_.template tail<3>().cwiseMax(least_).cwiseMin(most_);
  if constexpr (N == 2) x_[kLearnt] = std::clamp(x_[kLearnt], -kMaxTurnRad, kMaxTurnRad);
}

template <int N, int Biases>
typename AxisFilter<N, Biases>::Motion AxisFilter<N, Biases>::forecast(double from_s, double to_s,
                                                                       const VelocitySetpoints<N>& setpoints) const {
  StateVector x = x_;
  const int steps = steps_for(to_s - from_s);
  for (int step = 0; step < steps; ++step) {
    const double dt = (to_s - from_s) / steps;
    const double start_s = from_s + step * dt - x[kDelay];
    advance(x, dt, turned(setpoints.mean(start_s, start_s + dt)));
  }
  const Vector drift = x.template segment<N>(kDrift);
  return {x.template head<N>(), x.template segment<N>(N) + drift, drift};
}

template class VelocitySetpoints<1>;
template class VelocitySetpoints<2>;
template class AxisFilter<1>;
template class AxisFilter<1, CropShiftModel::kTerms>;
template class AxisFilter<2>;

}  // namespace tellonav
