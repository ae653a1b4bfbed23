// The hand-written derivatives of the lens and the localiser, against central finite differences.
#include <gtest/gtest.h>

#include "localize/pose_fit.h"
#include "support/finite_differences.h"
#include "support/flights.h"
#include "support/scenes.h"

namespace tellonav::testing {
namespace {

/// Every lens model, each with a skew.
class LocaliserDerivatives : public ::testing::TestWithParam<int> {
 protected:
  LocaliserDerivatives() { calibration.skew = 1.5; }

  Eigen::Vector2d pixel_of(const Eigen::Vector3d& point) const { return *lens().project(camera.inverse() * point); }
  Lens lens() const { return Lens(calibration); }
  Quad corners_of(const Marker& marker) const { return *project(marker, lens(), camera.inverse()); }

  Calibration calibration = example_lenses().at(GetParam());
  LandmarkMap map = example_setup().map;
  Pose camera = level_camera({0.2, 0.1, 1.2}, 2);
};

TEST_P(LocaliserDerivatives, TheLensJacobiansMatchFiniteDifferences) {
  for (const Eigen::Vector3d& point : {Eigen::Vector3d(1e-7, 0, 2), {0.7, -0.4, 1.5}, {-0.2, 0.5, 1.1}}) {
    Lens::Jacobian by_point;
    const Eigen::Vector2d pixel = *lens().project(point, &by_point);
    const auto moved = [&](const Eigen::VectorXd& step) { return *lens().project(point + step); };
    const auto adjusted = [&](const Eigen::VectorXd& terms) {
      return *Lens(Lens::adjusted(calibration, terms)).project(point);
    };
    EXPECT_LT(relative_error(by_point, numeric_jacobian(moved, 3)), 1e-7);
    EXPECT_LT(relative_error(lens().by_terms(point, pixel), numeric_jacobian(adjusted, Lens::kTerms)), 1e-7);
  }
}

TEST_P(LocaliserDerivatives, TheGradientAndHessianOfTheReprojectionErrorMatchFiniteDifferences) {
  std::vector<Observation> observations;
  for (const int id : {0, 3, 4}) {
    for (const Eigen::Vector3d& corner : map.find(id)->corners)
      observations.push_back({corner, pixel_of(corner), 1.0 + id});
  }
  const Lens fixed_lens = lens();
  const auto cost = [&](const Eigen::VectorXd& step) {
    return squared_error(observations, fixed_lens, apply_step(camera, step));
  };
  // Gauss-Newton's approximation is the true Hessian where the residuals are zero.
  EXPECT_LT(relative_error(2.0 * linearise(observations, fixed_lens, camera).hessian, numeric_hessian(cost, 6)), 1e-5);
  camera = apply_step(camera, Vector6d(0.02, -0.03, 0.01, 0.01, 0.02, -0.01));
  EXPECT_LT(relative_error(2.0 * linearise(observations, fixed_lens, camera).gradient, numeric_gradient(cost, 6)),
            1e-7);
}

TEST_P(LocaliserDerivatives, AFeaturesDepthAndShakeColumnsMatchFiniteDifferences) {
  const Eigen::Vector3d point = map.find(4)->corners[0];
  const Eigen::Vector3d depth_sigma(0.02, -0.01, 0.03);
  FeatureObservation feature({point, pixel_of(point)}, 1.0, depth_sigma);
  ASSERT_TRUE(feature.linearise(lens(), camera));
  const auto deeper = [&](const Eigen::VectorXd& step) { return pixel_of(point + step[0] * depth_sigma); };
  EXPECT_LT(relative_error(feature.b, numeric_jacobian(deeper, 1)), 1e-6);

  // The same step at all three of its knots is a rotation of the camera about its own axes, by the nominal 1 mrad.
  const auto rotated = [&](const Eigen::VectorXd& step) {
    return *lens().project(rotation_from_vector(-0.001 * step) * (camera.inverse() * point));
  };
  const Eigen::MatrixXd by_shake = feature.a.middleCols<3>(0) + feature.a.middleCols<3>(3) + feature.a.middleCols<3>(6);
  EXPECT_LT(relative_error(by_shake, numeric_jacobian(rotated, 3, 1e-3)), 1e-6);
}

TEST_P(LocaliserDerivatives, AMarkersGrowthColumnMovesEveryEdgeOutwardsByTheSameDistance) {
  const Quad quad = corners_of(*map.find(4));
  MarkerObservation marker(*map.find(4), quad, map.dictionary(), calibration);
  ASSERT_TRUE(marker.linearise(lens(), camera));
  const auto grown = [&](const Eigen::VectorXd& step) {
    const auto edge = [&](int i) {
      auto line = Eigen::Hyperplane<double, 2>::Through(quad[i % 4].cast<double>(), quad[(i + 1) % 4].cast<double>());
      line.offset() += 0.2 * step[0];  // The nominal 0.2 px. The normal points inwards.
      return line;
    };
    Eigen::VectorXd corners(8);
    for (int i = 0; i < 4; ++i) corners.segment<2>(2 * i) = edge(i + 3).intersection(edge(i));
    return corners;
  };
  EXPECT_LT(relative_error(marker.a.col(marker.column_of(kGrowthAt)), numeric_jacobian(grown, 1, 1e-3)), 1e-6);
}

TEST_P(LocaliserDerivatives, TheBiasSigmaFollowsFromHowThePositionMovesWithTheMapAndTheLens) {
  std::vector<Marker> markers{*map.find(0), *map.find(3), *map.find(4)};
  Lens assumed_lens = lens();
  PoseFit fit(assumed_lens, nullptr);
  const auto add_markers = [&] {
    fit.clear();
    for (const Marker& marker : markers)
      fit.add(MarkerObservation(marker, corners_of(*map.find(marker.id)), map.dictionary(), calibration));
  };
  add_markers();
  Pose solved = camera;
  ASSERT_TRUE(fit.solve(solved));
  const double bias_sigma_m = fit.describe(solved, 1.0).bias_sigma_m;
  const VarianceFactors factors = fit.variance_factors();

  // Both steps are in nominal sigmas.
  const auto position = [&](const Eigen::VectorXd& step) -> Eigen::VectorXd {
    assumed_lens = Lens(Lens::adjusted(calibration, kLensSigmas.cwiseProduct(step.head(Lens::kTerms))));
    for (int i = 0; i < std::ssize(markers); ++i) {
      const Marker& mapped = *map.find(markers[i].id);
      const Vector6d offset = offset_sigmas(mapped).cwiseProduct(step.segment(Lens::kTerms + 6 * i, 6));
      markers[i] = Marker(mapped.id, mapped.size_m, apply_step(mapped.world_T_marker, offset));
    }
    add_markers();
    Pose pose = solved;
    fit.cost_from(pose, factors);
    return pose.translation();
  };
  const Eigen::MatrixXd jacobian = numeric_jacobian(position, Lens::kTerms + 18, 1e-3);
  const double variance = (1.0 + factors[kLensError]) * jacobian.leftCols(Lens::kTerms).squaredNorm() +
                          (1.0 / 9.0 + factors[kMapError]) * jacobian.rightCols(18).squaredNorm();
  EXPECT_NEAR(bias_sigma_m / std::sqrt(variance), 1.0, 1e-3);
}

INSTANTIATE_TEST_SUITE_P(Lenses, LocaliserDerivatives, ::testing::Range(0, 3));

}  // namespace
}  // namespace tellonav::testing
