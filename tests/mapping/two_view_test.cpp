#include "mapping/sfm/two_view.h"

#include <gtest/gtest.h>

#include "geometry/angles.h"
#include "sim/random.h"

namespace tellonav::testing {
namespace {

/// A third of the matches are wrong.
std::vector<mapping::PairMatch> matches_between(const Pose& first_T_second, int seed) {
  sim::Random random(seed, 1);
  const auto point_ahead = [&] {
    return Eigen::Vector3d(random.uniform(2.0, 5.0) *
                           Eigen::Vector3d{random.uniform(-0.5, 0.5), random.uniform(-0.4, 0.4), 1.0});
  };
  std::vector<mapping::PairMatch> matches;
  for (int i = 0; i < 240; ++i) {
    const Eigen::Vector3d point = point_ahead();
    const Eigen::Vector3d noise{random.uniform(-0.001, 0.001), random.uniform(-0.001, 0.001), 0.0};
    const Eigen::Vector3d seen = first_T_second.inverse() * (i % 3 == 0 ? point_ahead() : point);
    matches.push_back({i, i, (point.normalized() + noise).normalized(), seen.normalized(), 0.002});
  }
  return matches;
}

TEST(TwoViews, FindTheirRelativePoseInAnyDirectionOfTravelDespiteOutliers) {
  for (int seed = 0; seed < 12; ++seed) {
    const Eigen::Vector3d direction(std::cos(0.52 * seed), 0.0, std::sin(0.52 * seed));
    const Pose truth = make_pose(rotation_from_vector({0.05, 0.04 * (seed - 6), 0.03}), 0.4 * direction);
    const auto poses = mapping::find_relative_poses(matches_between(truth, seed));
    ASSERT_GE(poses.size(), 2U);
    EXPECT_LT(degrees(angle_between(poses[0].first_T_second.linear(), truth.linear())), 0.5) << seed;
    EXPECT_GT(poses[0].first_T_second.translation().dot(direction), std::cos(radians(5.0))) << seed;
    EXPECT_LT(poses[1].support, 0.85 * poses[0].support) << seed;
  }
}

TEST(TwoViews, OfATurnOnTheSpotPreferNoDirectionOfTravel) {
  const Pose turn = make_pose(rotation_from_vector({0.0, 0.2, 0.0}), Eigen::Vector3d::Zero());
  const auto poses = mapping::find_relative_poses(matches_between(turn, 1));
  ASSERT_GE(poses.size(), 2U);
  EXPECT_GT(poses[1].support, 0.95 * poses[0].support);
}

}  // namespace
}  // namespace tellonav::testing
