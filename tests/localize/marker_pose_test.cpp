#include "localize/marker_pose.h"

#include <gtest/gtest.h>

#include "support/flights.h"
#include "support/scenes.h"

namespace tellonav::testing {
namespace {

/// Detections from geometry alone, with noise.
class MarkerPose : public ::testing::Test {
 protected:
  Detection see(const Marker& marker, double noise_px = 0.15) {
    Quad quad = *project(marker, lens, camera.inverse());
    for (Pixel& corner : quad)
      corner += Eigen::Vector2d{random.normal(noise_px), random.normal(noise_px)}.cast<float>();
    return {marker.id, quad};
  }
  std::vector<Detection> see(std::initializer_list<int> ids, double noise_px = 0.15) {
    std::vector<Detection> detections;
    for (const int id : ids) detections.push_back(see(*map.find(id), noise_px));
    return detections;
  }
  Detection see_moved(int id, double by_m) {
    const double heading = random.uniform(0, 6.3);
    return see(Marker(
        id, 0.2,
        map.find(id)->world_T_marker * Eigen::Translation3d(by_m * std::cos(heading), by_m * std::sin(heading), 0)));
  }
  double error_m(const Fix& fix) const { return (fix.world_T_camera.translation() - camera.translation()).norm(); }

  LandmarkMap map = example_setup().map;
  Lens lens{example_setup().calibration};
  MarkerPoseSolver solver{map, lens};
  Pose camera = level_camera({0.2, 0.1, 1.2}, 2);
  sim::Random random{1};
};

TEST_F(MarkerPose, TheGradientOfThePixelErrorMatchesDifferences) {
  std::vector<Observation> observations;
  for (const Detection& s : see({0, 3, 4}, 3.0))
    observations.push_back({map.find(s.id)->corners[1], s.corners[1].cast<double>()});
  const Linearisation at = linearise(observations, lens, camera);
  for (int i = 0; i < 6; ++i) {
    const Vector6d step = 1e-6 * Vector6d::Unit(i);
    const double rise = squared_error(observations, lens, apply_step(camera, step)) -
                        squared_error(observations, lens, apply_step(camera, -step));
    EXPECT_NEAR(rise / 2e-6, 2.0 * at.gradient[i], 1e-2);
  }
}

TEST_F(MarkerPose, SigmaCoversTheErrorWithoutBeingTooLarge) {
  double ratios = 0.0;
  for (int i = 0; i < 200; ++i) {
    const Fix fix = solver.solve(see({0, 1, 2, 3, 4, 5}, 0.4), std::nullopt);
    ASSERT_EQ(fix.status, FixStatus::ok);
    EXPECT_TRUE(fix.certified);
    EXPECT_LT(error_m(fix), 3.0 * fix.noise_sigma_m());
    ratios += error_m(fix) / fix.noise_sigma_m();
  }
  EXPECT_GT(ratios / 200, 0.25);
}

TEST_F(MarkerPose, LeavesOutAMarkerThatWasMovedByAnyAmount) {
  for (int i = 0; i < 240; ++i) {
    std::vector<Detection> detections = see({0, 1, 2, 3, 4, 5});
    detections[i % 6] = see_moved(i % 6, std::array{0.03, 0.06, 0.1, 0.2, 0.5}[i % 5]);
    const Fix fix = solver.solve(detections, std::nullopt);
    ASSERT_EQ(fix.status, FixStatus::ok) << i;
    EXPECT_FALSE(solver.used(i % 6)) << i;
    EXPECT_EQ(fix.markers, 5) << i;
    EXPECT_LT(error_m(fix), 0.03) << i;
  }
}

TEST_F(MarkerPose, LeavesOutRepeatedFalseAndUnmappedIdsAtOnce) {
  for (int i = 0; i < 30; ++i) {
    std::vector<Detection> detections = see({0, 1, 2, 3, 5});
    detections.insert(detections.begin(), see_moved(2, 0.4));
    detections.push_back({13, see_moved(4, 0.3).corners});
    detections.push_back({33, see_moved(1, 0.3).corners});
    const Fix fix = solver.solve(detections, std::nullopt);
    ASSERT_EQ(fix.status, FixStatus::ok) << i;
    EXPECT_EQ(fix.markers, 5) << i;
    EXPECT_EQ(fix.rejected_markers, 2) << i;
    EXPECT_LT(error_m(fix), 0.03) << i;
  }
}

TEST_F(MarkerPose, WithFewMarkersAndOneMovedThePoseIsRightOrNotOk) {
  for (int i = 0; i < 300; ++i) {
    std::vector<Detection> detections = i % 3 == 0 ? see({1}) : (i % 3 == 1 ? see({1, 2}) : see({1, 2, 3}));
    detections.push_back(see_moved(4, random.uniform(0.08, 0.4)));
    const Fix fix = solver.solve(detections, std::nullopt);
    EXPECT_TRUE(fix.status != FixStatus::ok || error_m(fix) < 0.1)
        << i << ": " << error_m(fix) << " m off, from " << fix.markers << " markers, with a sigma of "
        << fix.position_sigma_m();
  }
}

TEST_F(MarkerPose, OneFarMarkerIsWeakAndThePredictionChoosesItsTilt) {
  camera = level_camera({-0.5, 0.6, 1.5}, -10);
  int ambiguous = 0;
  for (int i = 0; i < 50; ++i) {
    const Fix fix = solver.solve(see({2}), camera);
    EXPECT_EQ(fix.status, FixStatus::weak);
    EXPECT_LT(error_m(fix), 0.6);
    ambiguous += static_cast<int>(fix.runner_up && (fix.runner_up->translation() - camera.translation()).norm() > 1.0);
  }
  EXPECT_GT(ambiguous, 25);
}

TEST_F(MarkerPose, SaysWhyItIsLost) {
  EXPECT_EQ(solver.solve({}, camera).problem, FixProblem::no_markers);
  EXPECT_EQ(solver.solve(std::vector<Detection>{{33, see({2})[0].corners}}, camera).problem,
            FixProblem::no_mapped_markers);
}

}  // namespace
}  // namespace tellonav::testing
