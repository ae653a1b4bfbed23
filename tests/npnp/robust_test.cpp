#include <gtest/gtest.h>

#include "support/allocations.h"
#include "support/files.h"
#include "support/pnp_problems.h"

namespace tellonav::testing {
namespace {

TEST(RobustNpnp, FindsThePoseAndTheOutliersWhenTwoInThreeAreWrong) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> anywhere(-0.6, 0.6);
  for (int i = 0; i < 30; ++i) {
    PnpProblem problem = make_pnp_problem(static_cast<Scene>(i % 3), 90, 0.5, random);
    for (std::size_t k = 30; k < 90; ++k) problem.correspondences[k].ray = {anywhere(random), anywhere(random), 1.0};
    std::vector<npnp::Correspondence> kept(90);
    const npnp::RobustSolution solution = npnp::solve_robust(problem.correspondences, kept);
    ASSERT_EQ(solution.status, npnp::Status::certified) << i;
    EXPECT_LT((solution.camera_R_world - problem.camera_R_world).norm(), 0.03) << i;
    EXPECT_NEAR(solution.inliers, 30, 1) << i;
    EXPECT_LE(std::count_if(kept.begin() + 30, kept.end(), [](const auto& c) { return c.weight > 0.0; }), 1) << i;
  }
}

TEST(RobustNpnp, KeepsSevenHundredOfTheRealMatchesWithoutAllocating) {
  TELLONAV_NEEDS_DATA();
  const std::vector<npnp::Correspondence> all = matches_with_outliers();
  std::vector<npnp::Correspondence> kept(all.size());
  npnp::RobustSolution solution;
  const auto allocations =
      count_allocations([&] { solution = npnp::solve_robust(all, kept, {.max_error = kThreePixelsOfOutliers}); });
  EXPECT_EQ(solution.status, npnp::Status::certified);
  EXPECT_GE(solution.inliers, 700);
  EXPECT_EQ(allocations.value_or(0), 0);
}

TEST(RobustNpnp, SaysSoWhenNothingAgreesOrTheInputIsUnusable) {
  std::mt19937 random(2);
  std::vector<npnp::Correspondence> all = make_pnp_problem(Scene::depth, 40, 200.0, random).correspondences;
  all[3].point.x() = std::nan("");
  std::vector<npnp::Correspondence> kept(all.size());
  EXPECT_EQ(npnp::solve_robust(all, kept, {.least_inliers = 10}).degeneracy, npnp::Degeneracy::no_consensus);
  EXPECT_EQ(npnp::solve_robust({}, {}).degeneracy, npnp::Degeneracy::no_consensus);
  EXPECT_EQ(npnp::solve_robust(all, std::span(kept).first(5)).status, npnp::Status::degenerate);
}

}  // namespace
}  // namespace tellonav::testing
