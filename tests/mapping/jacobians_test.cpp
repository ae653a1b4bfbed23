// The hand-written Jacobians of mapping and of feature tracking, against central differences.
#include <gtest/gtest.h>

#include <random>

#include "landmarks/features/feature_map.h"
#include "localize/rolling_shutter.h"
#include "mapping/bundle_adjustment/residuals.h"

namespace tellonav::testing {
namespace {

class MappingJacobians : public ::testing::TestWithParam<int> {
 protected:
  using Blocks = std::vector<Eigen::VectorXd>;

  /// Odd seeds have a fisheye. The camera moves fast, so that an error in the rolling shutter's terms is large.
  MappingJacobians() {
    calibration = {640,
                   480,
                   500.0,
                   510.0,
                   322.0,
                   236.0,
                   0.0,
                   GetParam() % 2 == 1 ? LensModel::fisheye : LensModel::pinhole,
                   {-0.1, 0.03, 0.001, -0.002}};
    frame.world_T_camera = make_pose(rotation_from_vector(uniform(3, 1.5)), uniform(3, 2.0));
    frame.velocity = uniform(6, 2.0);
    bundle.dictionary = find_dictionary("DICT_4X4_50");
    bundle.models_vibration = GetParam() % 4 >= 2;
    if (GetParam() >= 4) bundle.crop_shift_sigmas_px = {10.0, 20.0};
    bundle.rig = {.initial_lens = calibration, .initial_readout_s = 0.03};
    bundle.rig.prior_sigmas << 0.05, 0.03, 0.03, 0.1, 0.1, 0.0003, 0.001, 0.001, 0.03, 1.0, 0.3, 0.3, 0.3, 0.2, 0.3,
        0.3;
  }

  Eigen::VectorXd uniform(int size, double limit) {
    Eigen::VectorXd values(size);
    for (double& value : values) value = std::uniform_real_distribution(-limit, limit)(random);
    return values;
  }
  Eigen::Vector3d point_in_view() { return *frame.world_T_camera * (Eigen::Vector3d(0.0, 0.0, 2.5) + uniform(3, 0.7)); }
  Eigen::Vector2d pixel_of(const Eigen::Vector3d& point) const {
    return Lens(calibration).project(frame.world_T_camera->inverse() * point).value();
  }
  Eigen::VectorXd no_step() const { return Eigen::VectorXd::Zero(mapping::view_size(bundle)); }

  /// Each column must be right to `tolerance` of its own length, so that a small column cannot hide beside a large one.
  static void expect_derivative(const Eigen::MatrixXd& analytic,
                                const std::function<Eigen::VectorXd(const Eigen::VectorXd&)>& at_change,
                                double tolerance, double step = 1e-5) {
    ASSERT_GT(analytic.norm(), 0.0);
    for (Eigen::Index k = 0; k < analytic.cols(); ++k) {
      const Eigen::VectorXd change = step * Eigen::VectorXd::Unit(analytic.cols(), k);
      const Eigen::VectorXd numeric = (at_change(change) - at_change(-change)) / (2.0 * step);
      EXPECT_LE((analytic.col(k) - numeric).norm(), tolerance * numeric.norm() + 1e-6) << "column " << k;
    }
  }

  static Eigen::VectorXd evaluate(const ceres::CostFunction& cost, const Blocks& blocks,
                                  double** derivatives = nullptr) {
    std::vector<const double*> unknowns;
    for (const Eigen::VectorXd& block : blocks) unknowns.push_back(block.data());
    Eigen::VectorXd residuals(cost.num_residuals());
    EXPECT_TRUE(cost.Evaluate(unknowns.data(), residuals.data(), derivatives));
    return residuals;
  }

  static void expect_derivatives(const ceres::CostFunction& cost, const Blocks& blocks, double tolerance) {
    for (std::size_t b = 0; b < blocks.size(); ++b) {
      SCOPED_TRACE("block " + std::to_string(b));
      Eigen::MatrixXd transposed(blocks[b].size(), cost.num_residuals());  // Ceres stores by rows.
      std::vector<double*> derivatives(blocks.size());
      derivatives[b] = transposed.data();
      evaluate(cost, blocks, derivatives.data());
      const auto at_change = [&](const Eigen::VectorXd& change) {
        Blocks changed = blocks;
        changed[b] += change;
        return evaluate(cost, changed);
      };
      expect_derivative(transposed.transpose(), at_change, tolerance);
    }
  }

  std::mt19937 random{static_cast<std::uint32_t>(GetParam())};
  Calibration calibration;
  mapping::SurveyFrame frame;
  mapping::Bundle bundle;
  mapping::LensCache lenses;
};

// The derivatives by the lens take the aspect term's factor to be one. It is up to 3e-4 from that.
constexpr double kLensTermTolerance = 5e-4;

TEST_P(MappingJacobians, RollingShutterProjection) {
  const Lens lens(calibration);
  const RollingShutter shutter(0.03 * frame.velocity, calibration.height);
  const Pose& pose = *frame.world_T_camera;
  const Eigen::Vector3d point = point_in_view();
  const double row = pixel_of(point).y();
  RollingShutter::Jacobian by_step;
  ASSERT_TRUE(shutter.project(lens, pose, point, row, &by_step));
  expect_derivative(
      by_step,
      [&](const Eigen::VectorXd& step) -> Eigen::VectorXd {
        return shutter.project(lens, apply_step(pose, step), point, row).value();
      },
      1e-6);
  expect_derivative(
      -by_step.leftCols<3>(),
      [&](const Eigen::VectorXd& shift) -> Eigen::VectorXd {
        return shutter.project(lens, pose, point + shift, row).value();
      },
      1e-6);
}

TEST_P(MappingJacobians, RollingShutterIsTheFirstOrderOfMovingTheCamera) {
  const Lens lens(calibration);
  const RollingShutter shutter(0.01 * frame.velocity, calibration.height);
  const Eigen::Vector3d point = point_in_view();
  for (const double row : {0.0, 480.0}) {
    const Pose moved = apply_step(*frame.world_T_camera, (row == 0.0 ? -0.005 : 0.005) * frame.velocity);
    const Eigen::Vector2d exact = lens.project(moved.inverse() * point).value();
    EXPECT_LT((shutter.project(lens, *frame.world_T_camera, point, row).value() - exact).norm(),
              0.03 * (pixel_of(point) - exact).norm());
  }
}

TEST_P(MappingJacobians, FeatureViewProjection) {
  const Lens lens(calibration);
  const FeatureView view(lens, *frame.world_T_camera);
  const MapPoint point{point_in_view().cast<float>(), Eigen::Vector3f::Zero(), 0.0F, 0.0F};
  FeatureView::Jacobian by_point;
  ASSERT_TRUE(view.project(point, &by_point));
  const auto at_shift = [&](const Eigen::VectorXd& shift) -> Eigen::VectorXd {
    MapPoint moved = point;
    moved.position += shift.cast<float>();
    return view.project(moved).value().cast<double>();
  };
  expect_derivative(by_point.cast<double>(), at_shift, 1e-3, 1e-2);  // It works in single precision.
}

TEST_P(MappingJacobians, KeypointResidual) {
  const Eigen::Vector3d position = point_in_view();
  const mapping::Keypoint keypoint{0, (pixel_of(position) + uniform(2, 2.0)).cast<float>(), 1.44F};
  const mapping::AnchoredPoint point(frame.world_T_camera->translation() + uniform(3, 0.5), position);
  expect_derivatives(mapping::KeypointCost(frame, keypoint, point, bundle, lenses),
                     {no_step(), uniform(3, 0.05), uniform(mapping::kOpticsTerms, 1.0)}, kLensTermTolerance);
}

TEST_P(MappingJacobians, KeypointResidualWithAFreeTurnDuringTheReadout) {
  bundle.models_vibration = false;
  bundle.readout_turn_sigma_rad = 0.002;
  frame.readout_turn = uniform(3, 0.005);
  const Eigen::Vector3d position = point_in_view();
  const mapping::Keypoint keypoint{0, (pixel_of(position) + uniform(2, 2.0)).cast<float>(), 1.44F};
  const mapping::AnchoredPoint point(frame.world_T_camera->translation() + uniform(3, 0.5), position);
  expect_derivatives(mapping::KeypointCost(frame, keypoint, point, bundle, lenses),
                     {no_step(), uniform(3, 0.05), uniform(mapping::kOpticsTerms, 1.0)}, kLensTermTolerance);
}

TEST_P(MappingJacobians, MarkerResidual) {
  const Marker marker(3, 0.2,
                      make_pose(frame.world_T_camera->linear() *
                                    rotation_from_vector(Eigen::Vector3d(3.14, 0.0, 0.0) + uniform(3, 0.4)),
                                point_in_view()));
  bundle.markers.emplace(marker.id, marker);
  Detection detection{marker.id, {}};
  for (std::size_t i = 0; i < 4; ++i) {
    detection.corners[i] = (pixel_of(marker.corners[i]) + uniform(2, 1.0)).cast<float>();
    frame.shears[marker.id][i] = uniform(2, 100.0).cast<float>();
  }
  expect_derivatives(mapping::DetectionCost(frame, detection, bundle, lenses),
                     {no_step(), Vector6d::Zero(), uniform(mapping::kOpticsTerms, 1.0)}, kLensTermTolerance);
}

TEST_P(MappingJacobians, AttitudeResidual) {
  bundle.rig.initial_body_R_camera = rotation_from_vector(uniform(3, 1.5));
  bundle.rig.initial_level_R_world = rotation_from_vector(uniform(3, 1.5));
  const Eigen::VectorXd heading = uniform(1, 3.0);
  const Eigen::Matrix3d agreeing = rotation_from_vector({0.0, 0.0, -heading[0]}) * bundle.rig.level_R_world() *
                                   frame.world_T_camera->linear() * bundle.rig.body_R_camera().transpose();
  // They are exact where the residual is zero, and their relative error is of the order of the residual's angle.
  for (const double error_rad : {0.0, 0.02}) {
    frame.attitude = {
        agreeing * rotation_from_vector(error_rad * uniform(3, 1.0).normalized()), 0, {0.01, 0.015, 0.02}};
    expect_derivatives(mapping::AttitudeCost(frame, bundle), {no_step(), Vector6d::Zero(), heading},
                       1e-6 + 2.0 * error_rad);
  }
}

TEST_P(MappingJacobians, PriorResidual) {
  const Eigen::Vector3d sigmas(0.5, kInfinity, 3.0);
  expect_derivatives(mapping::PriorCost(5, uniform(3, 1.0), sigmas), {uniform(5, 1.0)}, 1e-6);
}

INSTANTIATE_TEST_SUITE_P(Seeds, MappingJacobians, ::testing::Range(0, 8));

}  // namespace
}  // namespace tellonav::testing
