#include "localize/planar_ambiguity.h"

#include <gtest/gtest.h>

#include "localize/refine.h"
#include "sim/random.h"
#include "support/scenes.h"

namespace tellonav::testing {
namespace {

/// Points round (2, 0, 1) were mapped from 40 degrees to one side of the x axis, and are seen from 40 to the other.
/// This asks about the true pose, or about the plane's second one.
bool is_ambiguous(double half_width_m, double relief_m, bool at_second_pose) {
  const Lens lens({640, 480, 500.0, 500.0, 319.5, 239.5});
  const Eigen::Vector3d centre(2.0, 0.0, 1.0);
  const Pose truth = level_camera({0.47, -1.29, 1.0}, 40.0);
  const Pose second = other_tilt_of(truth, centre, Eigen::Vector3d::UnitX());
  sim::Random random(1, 1);
  FeatureMap map;
  std::vector<FeatureMatch> matches;
  for (std::uint32_t i = 0; i < 70; ++i) {
    const Eigen::Vector3d point =
        centre + Eigen::Vector3d{relief_m * random.uniform(-1.0, 1.0), half_width_m * random.uniform(-1.0, 1.0),
                                 half_width_m * random.uniform(-1.0, 1.0)};
    const Eigen::Vector3d towards = (second.translation() - point).normalized();
    map.points.push_back(
        {(point + random.uniform(-0.03, 0.03) * towards).cast<float>(), towards.cast<float>(), 0.004F, 0.02F});
    const Pixel noise = Eigen::Vector2d{random.uniform(-2.0, 2.0), random.uniform(-2.0, 2.0)}.cast<float>();
    matches.push_back({i, lens.project(truth.inverse() * point).value().cast<float>() + noise, 1.0F});
  }
  return has_other_tilt(map, matches, lens, at_second_pose ? second : truth);
}

TEST(PlanarAmbiguity, APosterHasASecondPoseWhicheverWasFoundFirst) {
  EXPECT_TRUE(is_ambiguous(0.15, 0.0, true));
  EXPECT_TRUE(is_ambiguous(0.15, 0.0, false));
}

TEST(PlanarAmbiguity, AWholeWallOrAShelfHasNone) {
  EXPECT_FALSE(is_ambiguous(0.9, 0.0, false));
  EXPECT_FALSE(is_ambiguous(0.3, 0.3, false));
}

}  // namespace
}  // namespace tellonav::testing
