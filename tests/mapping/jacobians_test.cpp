// The hand-written Jacobians of mapping and of feature tracking, against central differences.
#include <gtest/gtest.h>

#include <random>

#include "landmarks/features/feature_map.h"
#include "localize/rolling_shutter.h"
#include "mapping/bundle_adjustment/residuals.h"

namespace tellonav::testing {
namespace {

// The derivatives by the lens take the aspect term's factor to be one. It is up to 3e-4 from that.
constexpr double kLensTermTolerance = 5e-4;

class MappingJacobians : public ::testing::TestWithParam<int> {
 protected:
  using Unknowns = Eigen::Map<Eigen::VectorXd>;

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

  /// The rig's and the view's unknowns, with the lens and the readout time away from their first values.
  const mapping::ViewUnknowns& make_view() {
    rig.emplace(bundle.rig).values.head<mapping::kOpticsTerms>() = uniform(mapping::kOpticsTerms, 1.0);
    return view.emplace(frame, bundle, *rig);
  }
  Unknowns of_view() { return {view->values.data(), view->values.size()}; }
  Unknowns of_optics() { return {rig->values.data(), mapping::kOpticsTerms}; }

  Eigen::VectorXd evaluate(const least_squares::Residual& residual,
                           const least_squares::Derivatives& derivatives = {}) {
    rig->update();
    view->update();
    Eigen::VectorXd errors(residual.rows());
    EXPECT_TRUE(residual.evaluate(errors.data(), derivatives));
    return errors;
  }

  void expect_derivatives(const least_squares::Residual& residual, std::vector<Unknowns> blocks, double tolerance) {
    for (std::size_t b = 0; b < blocks.size(); ++b) {
      SCOPED_TRACE("block " + std::to_string(b));
      Eigen::MatrixXd analytic(residual.rows(), blocks[b].size());
      least_squares::Derivatives derivatives{};
      derivatives.at(b) = analytic.data();
      evaluate(residual, derivatives);
      const Eigen::VectorXd start = blocks[b];
      const auto at_change = [&](const Eigen::VectorXd& change) {
        blocks[b] = start + change;
        return evaluate(residual);
      };
      expect_derivative(analytic, at_change, tolerance);
      blocks[b] = start;
    }
  }

  void expect_derivatives_of_a_keypoint() {
    const Eigen::Vector3d position = point_in_view();
    const mapping::Keypoint keypoint{0, (pixel_of(position) + uniform(2, 2.0)).cast<float>(), 1.44F};
    mapping::AnchoredPoint point(frame.world_T_camera->translation() + uniform(3, 0.5), position);
    point.unknowns = uniform(3, 0.05);
    const mapping::KeypointResidual residual(make_view(), keypoint, point);
    expect_derivatives(residual, {of_view(), {point.unknowns.data(), 3}, of_optics()}, kLensTermTolerance);
  }

  std::mt19937 random{static_cast<std::uint32_t>(GetParam())};
  Calibration calibration;
  mapping::SurveyFrame frame;
  mapping::Bundle bundle;
  std::optional<mapping::RigUnknowns> rig;
  std::optional<mapping::ViewUnknowns> view;
};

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
  const FeatureView camera(lens, *frame.world_T_camera);
  const MapPoint point{point_in_view().cast<float>(), Eigen::Vector3f::Zero(), 0.0F, 0.0F};
  FeatureView::Jacobian by_point;
  ASSERT_TRUE(camera.project(point, &by_point));
  const auto at_shift = [&](const Eigen::VectorXd& shift) -> Eigen::VectorXd {
    MapPoint moved = point;
    moved.position += shift.cast<float>();
    return camera.project(moved).value().cast<double>();
  };
  expect_derivative(by_point.cast<double>(), at_shift, 1e-3, 1e-2);  // It works in single precision.
}

TEST_P(MappingJacobians, KeypointResidual) { expect_derivatives_of_a_keypoint(); }

TEST_P(MappingJacobians, KeypointResidualWithAFreeTurnDuringTheReadout) {
  bundle.models_vibration = false;
  bundle.readout_turn_sigma_rad = 0.002;
  frame.readout_turn = uniform(3, 0.005);
  expect_derivatives_of_a_keypoint();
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
  Vector6d step = Vector6d::Zero();
  const mapping::DetectionResidual residual(make_view(), detection, step);
  expect_derivatives(residual, {of_view(), {step.data(), 6}, of_optics()}, kLensTermTolerance);
}

TEST_P(MappingJacobians, AttitudeResidual) {
  bundle.rig.initial_body_R_camera = rotation_from_vector(uniform(3, 1.5));
  bundle.rig.initial_level_R_world = rotation_from_vector(uniform(3, 1.5));
  Eigen::VectorXd heading = uniform(1, 3.0);
  const Eigen::Matrix3d agreeing = rotation_from_vector({0.0, 0.0, -heading[0]}) * bundle.rig.level_R_world() *
                                   frame.world_T_camera->linear() * bundle.rig.body_R_camera().transpose();
  // They are exact where the residual is zero, and their relative error is of the order of the residual's angle.
  for (const double error_rad : {0.0, 0.02}) {
    frame.attitude = {
        agreeing * rotation_from_vector(error_rad * uniform(3, 1.0).normalized()), 0, {0.01, 0.015, 0.02}};
    const mapping::AttitudeResidual residual(make_view(), heading[0]);
    expect_derivatives(residual,
                       {of_view(), {&rig->values[mapping::Rig::kMount], mapping::kMountingTerms}, {heading.data(), 1}},
                       1e-6 + 2.0 * error_rad);
  }
}

TEST_P(MappingJacobians, PriorResidual) {
  const Eigen::Vector3d sigmas(0.5, kInfinity, 3.0);
  Eigen::VectorXd values = uniform(5, 1.0);
  make_view();
  expect_derivatives(mapping::PriorResidual({values.data(), 5}, uniform(3, 1.0), sigmas), {{values.data(), 5}}, 1e-6);
}

INSTANTIATE_TEST_SUITE_P(Seeds, MappingJacobians, ::testing::Range(0, 8));

}  // namespace
}  // namespace tellonav::testing
