// The filter's hand-written Jacobians against finite differences.
#include "flight/axis_filter.h"

#include <gtest/gtest.h>

#include <Eigen/Geometry>

namespace tellonav {

struct AxisFilterProbe {
  template <int N>
  static auto& state(AxisFilter<N>& filter) {
    return filter.x_;
  }
  template <int N>
  static auto& covariance(AxisFilter<N>& filter) {
    return filter.p_;
  }
};

namespace {

/// A moving drone, whose learnt parameters are away from their priors.
template <int N>
AxisFilter<N> moving_filter() {
  AxisFilter<N> filter(0.65, 0.4);
  auto& x = AxisFilterProbe::state(filter);
  for (int i = 0; i < 3 * N; ++i) x[i] = 0.3 - 0.07 * i;
  if constexpr (N == 2) x[3 * N] = 0.1;
  x.template tail<3>() << 1.2, 1.3, 0.35;
  AxisFilterProbe::covariance(filter).setZero();
  return filter;
}

template <int N>
void check_transition_jacobian() {
  // The filter smooths the setpoints' slope, so only a ramp has the same derivative by the delay. A fine one is smooth.
  VelocitySetpoints<N> setpoints;
  for (int i = 0; i < 64; ++i) setpoints.push(0.0125 * i, Eigen::Vector2d(0.01 * i, 0.3 - 0.005 * i).head<N>());
  const auto predicted = [&](AxisFilter<N> filter) {
    filter.predict(0.7, 0.8, setpoints, {0.0, 0.0, 0.0});
    return filter;
  };
  AxisFilter<N> noise_only = predicted(moving_filter<N>());
  for (int i = 0; i < AxisFilterProbe::state(noise_only).size(); ++i) {
    constexpr double kStep = 1e-5;
    AxisFilter<N> above = moving_filter<N>();
    AxisFilter<N> below = above;
    AxisFilter<N> uncertain = above;
    AxisFilterProbe::state(above)[i] += kStep;
    AxisFilterProbe::state(below)[i] -= kStep;
    AxisFilterProbe::covariance(uncertain)(i, i) = 1.0;
    above = predicted(above);
    below = predicted(below);
    uncertain = predicted(uncertain);
    const Eigen::VectorXd numeric = (AxisFilterProbe::state(above) - AxisFilterProbe::state(below)) / (2 * kStep);
    // With a variance in one state alone, F P F' is the outer product of that column of F.
    const Eigen::MatrixXd outer = AxisFilterProbe::covariance(uncertain) - AxisFilterProbe::covariance(noise_only);
    const Eigen::VectorXd analytic = outer.col(i) / std::sqrt(outer(i, i));
    EXPECT_LT((analytic - numeric).norm(), 1e-5) << "state " << i << "\n" << analytic << "\n\n" << numeric;
  }
}

TEST(AxisFilter, ItsTransitionJacobianMatchesFiniteDifferences) {
  check_transition_jacobian<1>();
  check_transition_jacobian<2>();
}

TEST(AxisFilter, ItsVelocityJacobianByTheMountsYawMatchesFiniteDifferences) {
  constexpr double kStepRad = 1e-3;
  AxisFilter<2> filter = moving_filter<2>();
  AxisFilterProbe::covariance(filter)(6, 6) = 1.0;
  const double turn_rad = filter.turn_rad();
  // What would be measured if the turn were one step larger. One exact update must then find that step.
  const Eigen::Vector2d velocity = AxisFilterProbe::state(filter).segment<2>(2);
  filter.observe_velocity(Eigen::Rotation2Dd(-turn_rad - kStepRad) * velocity, 1e-4);
  EXPECT_NEAR(filter.turn_rad() - turn_rad, kStepRad, 0.01 * kStepRad);
}

}  // namespace
}  // namespace tellonav
