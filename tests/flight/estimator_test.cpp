#include "flight/estimator.h"

#include <gtest/gtest.h>

#include "geometry/angles.h"
#include "sim/random.h"

namespace tellonav {
namespace {

/// A drone that hovers at a height of one metre, 2.5 m from a wall. It gives the worst error of the estimated height.
struct HoverBeforeAWall {
  static constexpr double kLeverM = 2.5;

  double worst_error_m() const {
    const FlightSettings settings;
    Estimator estimator(settings);
    double worst_m = 0.0;
    for (int frame = 0; frame < 600; ++frame) {
      const double time_s = frame / 30.0;
      if (frame == 30) estimator.set_mode(Estimator::Mode::steered);
      if (frame % 3 == 0) {
        DroneState state;
        state.pitch_rad = radians(std::round(degrees(pitch_rad(time_s))));
        estimator.on_state(time_s, state, 0);
      }
      const double exposed_at_s = time_s - 0.3;
      Fix fix{FixStatus::ok,
              FixProblem::none,
              exposed_at_s,
              frame,
              Eigen::Translation3d(0.0, 0.0, 1.0 + error_m(exposed_at_s)) * settings.body_T_camera,
              1e-4 * Matrix6d::Identity()};
      fix.position_by_crop_shift = {0.0, 0.0, kLeverM};
      estimator.on_fix(fix, may_be_stabilised);
      if (const auto estimate = estimator.estimate(time_s); estimate && frame > 60)
        worst_m = std::max(worst_m, std::abs(estimate->position.z() - 1.0));
    }
    return worst_m;
  }

  /// It speeds up or brakes every four seconds.
  static double pitch_rad(double time_s) { return radians(4.0) * std::pow(std::sin(0.8 * time_s - 0.8), 9); }

  std::function<double(double)> error_m;
  bool may_be_stabilised = true;
};

TEST(Estimator, LearnsThatAShiftedCropIsNoClimb) {
  // This stabiliser's limit is none of the model's.
  const auto by_crop = [](double time_s) {
    return HoverBeforeAWall::kLeverM * std::clamp(HoverBeforeAWall::pitch_rad(time_s), -radians(2.7), radians(2.7));
  };
  EXPECT_GT(HoverBeforeAWall({by_crop, false}).worst_error_m(), 0.1);
  EXPECT_LT(HoverBeforeAWall({by_crop, true}).worst_error_m(), 0.04);
}

TEST(Estimator, InventsNoClimbWhenTheCropDoesNotShift) {
  EXPECT_LT(HoverBeforeAWall({[](double) { return 0.0; }}).worst_error_m(), 0.001);
}

TEST(Estimator, AveragesPosesThatScatterMoreThanTheySay) {
  sim::Random random(1);
  const auto noise = [&](double) { return random.uniform(-0.15, 0.15); };
  EXPECT_LT(HoverBeforeAWall({noise, false}).worst_error_m(), 0.09);
}

TEST(PoseScatter, MeasuresNoiseButNeitherMotionNorAJump) {
  sim::Random random(2);
  PoseScatter scatter;
  double sum = 0.0;
  for (int i = 0; i < 3000; ++i) {
    const double time_s = (i + 0.3 * (i % 3)) / 30.0;
    scatter.on_position(time_s, {random.normal(0.05), 0.8 * time_s, i / 40 % 2 * 0.8});
    const Eigen::Vector3d variance = scatter.variance();
    sum += std::sqrt(variance.x());
    ASSERT_LT(variance.tail<2>().maxCoeff(), 1e-12);
  }
  EXPECT_NEAR(sum / 3000, 0.05, 0.008);
}

}  // namespace
}  // namespace tellonav
