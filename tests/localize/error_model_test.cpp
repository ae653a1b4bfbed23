// The model of errors, on corners from geometry alone.
#include <gtest/gtest.h>

#include "geometry/angles.h"
#include "localize/marker_pose.h"
#include "sim/flaws.h"
#include "support/flights.h"
#include "support/scenes.h"

namespace tellonav::testing {
namespace {

TEST(NormalEquations, SolveAndInvertAsEigenDoes) {
  constexpr int kCount = 9;
  sim::Random random(1);
  Eigen::MatrixXd square = Eigen::MatrixXd::Zero(kCount + 1, kCount + 1);
  for (int i = 0; i < 30; ++i) {  // A band of two, and three full rows.
    Eigen::VectorXd row = Eigen::VectorXd::Zero(kCount + 1);
    for (const int at : {i % 6, i % 6 + 1, 7, 8, 9}) row[at] = random.normal(1.0);
    square += row.lazyProduct(row.transpose());
  }
  NormalEquations equations(12);
  equations.reset(kCount);
  for (int i = 0; i <= kCount; ++i) std::copy_n(square.col(i).data(), i + 1, equations.row(i));
  ASSERT_TRUE(equations.eliminate(kCount));
  Eigen::VectorXd x(kCount + 1);
  equations.solve({x.data(), kCount});
  x[kCount] = 1.0;
  const Eigen::VectorXd slope = square.lazyProduct(x);
  EXPECT_LT(slope.head(kCount).norm(), 1e-9);
  EXPECT_NEAR(equations.least_cost(), slope[kCount], 1e-9);
  equations.invert();
  for (int i = 0; i < kCount; ++i) {
    double one = 0.0;
    for (int j = 0; j < kCount; ++j) one += square(i, j) == 0.0 ? 0.0 : square(i, j) * equations.inverse_row(i)[j];
    EXPECT_NEAR(one, 1.0, 1e-9) << i;
  }
}

TEST(ObservationModel, ItsDerivativesMatchDifferences) {
  constexpr double kStep = 1e-5;
  const LandmarkMap map = example_setup().map;
  const Marker& marker = *map.find(4);
  const Pose camera = level_camera({1.0, 0.1, 1.2}, 2);
  for (const Calibration& calibration : example_lenses()) {
    const Quad quad = *project(marker, Lens(calibration), camera.inverse());
    const auto observation_of = [&](const Marker& placed, const Calibration& lens, const Pose& pose) {
      MarkerObservation observation(placed, quad, map.dictionary(), lens);
      EXPECT_TRUE(observation.linearise(Lens(lens), pose));
      return observation;
    };
    const MarkerObservation at = observation_of(marker, calibration, camera);
    const int error = at.columns() - 1;
    const auto expect = [&](const Eigen::Matrix<double, 8, 1>& derivative, const MarkerObservation& moved) {
      EXPECT_LT(((moved.a.col(error) - at.a.col(error)) / kStep - derivative).norm(), 1e-3 * derivative.norm() + 1e-6);
    };
    for (int i = 0; i < 6; ++i) {
      const Vector6d step = kStep * Vector6d::Unit(i);
      expect(at.a.col(at.column_of(kPoseAt + i)), observation_of(marker, calibration, apply_step(camera, step)));
      const Marker moved(4, 0.2, apply_step(marker.world_T_marker, step.cwiseProduct(offset_sigmas(marker))));
      expect(at.b.col(i), observation_of(moved, calibration, camera));
    }
    // Keystone is a move of the principal point, with the turn that keeps the middle of the picture still.
    for (const auto& [i, axis] : {std::pair(0, Eigen::Vector3d(0, 1, 0)), {1, Eigen::Vector3d(-1, 0, 0)}}) {
      const double angle_rad = kStep * kKeystoneSigmaRad;
      expect(at.a.col(at.column_of(kKeystoneAt + i)),
             observation_of(marker, Lens::adjusted(calibration, angle_rad * Lens::Terms::Unit(1 + i)),
                            camera * Eigen::AngleAxisd(angle_rad, axis)));
    }
    for (int i = 0; i < Lens::kTerms; ++i) {
      const Calibration other = Lens::adjusted(calibration, kStep * kLensSigmas[i] * Lens::Terms::Unit(i));
      expect(at.a.col(error - Lens::kTerms + i), observation_of(marker, other, camera));
    }
  }
}

class SelfCalibrationOnAWalk : public ::testing::Test {
 protected:
  /// Two rows round the example room: more markers than the self_calibration has slots.
  static LandmarkMap crowded_room() {
    std::vector<Marker> markers = survey_studio().map.markers();
    for (int id = 0; id < 24; ++id)
      markers.emplace_back(24 + id, 0.2,
                           Eigen::Translation3d(0, 0, id % 2 == 0 ? 0.9 : -0.9) * markers[id].world_T_marker);
    return {*find_dictionary("DICT_4X4_50"), markers};
  }

  void add_tape_measure_errors() {
    for (Marker& marker : actual) {
      Vector6d error;
      for (int i = 0; i < 6; ++i) error[i] = random.normal(i < 3 ? 0.01 : radians(1.5));
      marker = Marker(marker.id, marker.size_m, apply_step(marker.world_T_marker, error));
    }
  }

  /// Goes round the room, looking out. Returns the mean error in the second half.
  double walk(int frames) {
    const Lens lens(true_lens);
    double sum_m = 0.0;
    for (int i = 0; i < frames; ++i, angle += 0.04) {
      const Pose camera = level_camera({0.7 * std::cos(2 * angle), 0.6 * std::sin(3 * angle), 1.1}, degrees(angle));
      std::vector<Detection> detections;
      for (const Marker& marker : actual) {
        auto quad = project(marker, lens, camera.inverse());
        if (!quad || !is_inside(*quad, 640, 480, 5.0F) || !(narrow_width_of(*quad) > 15.0F)) continue;
        for (Pixel& corner : *quad) corner += Eigen::Vector2d{random.normal(0.08), random.normal(0.08)}.cast<float>();
        detections.push_back({marker.id, *quad});
      }
      last = solver.solve(detections, std::nullopt);
      const double error_m = (last.world_T_camera.translation() - camera.translation()).norm();
      if (2 * i >= frames) sum_m += error_m;
      if (last.status != FixStatus::ok) continue;
      EXPECT_LT(error_m, 3.0 * last.position_sigma_m()) << i;
      solver.model().remember_factors();
      solver.model().update_self_calibration(self_calibration, last.world_T_camera);
    }
    return 2.0 * sum_m / frames;
  }

  LandmarkMap mapped = crowded_room();
  std::vector<Marker> actual = mapped.markers();
  Calibration true_lens = example_setup().calibration;
  SelfCalibration self_calibration{mapped, true_lens};
  MarkerPoseSolver solver{self_calibration.map(), self_calibration.lens(), &self_calibration};
  sim::Random random{1};
  double angle = 0.0;
  Fix last;
};

TEST_F(SelfCalibrationOnAWalk, LeavesACorrectLensAndMapUnchanged) {
  EXPECT_LT(walk(100), 0.004);
  EXPECT_FALSE(self_calibration.suspects().lens || self_calibration.suspects().map);
  EXPECT_NEAR(self_calibration.lens().calibration().fx, true_lens.fx, 0.5);
}

TEST_F(SelfCalibrationOnAWalk, CorrectsAndReportsAnotherCamerasLensUntilItIsReset) {
  const double calibrated_fx = true_lens.fx;
  true_lens = sim::Flaws().add("lens").true_lens(true_lens, 1);
  EXPECT_LT(walk(100), 0.006);
  EXPECT_TRUE(self_calibration.suspects().lens && !self_calibration.suspects().map);
  EXPECT_NEAR(self_calibration.lens().calibration().fx, true_lens.fx, 1.0);
  self_calibration.reset();
  EXPECT_EQ(self_calibration.lens().calibration().fx, calibrated_fx);
}

TEST_F(SelfCalibrationOnAWalk, ReportsAnInexactMapAndAdaptsWhenTheMarkersAreMoved) {
  add_tape_measure_errors();
  EXPECT_LT(walk(200), 0.02);
  EXPECT_TRUE(self_calibration.suspects().map && !self_calibration.suspects().lens);
  actual = mapped.markers();
  EXPECT_LT(walk(100), 0.006);
  EXPECT_FALSE(self_calibration.suspects().map);
}

TEST_F(SelfCalibrationOnAWalk, NoPoseIsOkAtResidualsThatNothingExplains) {
  const Pose camera = level_camera({0, 0, 1.1});
  for (int trial = 0; trial < 10; ++trial) {
    std::vector<Detection> detections;
    for (int id = 0; id < 6; ++id) {
      detections.push_back({id, *project(actual[id], self_calibration.lens(), camera.inverse())});
      for (Pixel& corner : detections.back().corners)
        corner += Eigen::Vector2d{random.normal(3.5), random.normal(3.5)}.cast<float>();
    }
    EXPECT_NE(solver.solve(detections, std::nullopt).status, FixStatus::ok) << trial;
  }
}

}  // namespace
}  // namespace tellonav::testing
