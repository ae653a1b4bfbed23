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

TEST(RobustNpnp, GivesNoPoseForWhollyWrongMatchesWhetherSpreadClusteredOrRepeated) {
  std::mt19937 random(3);
  std::normal_distribution<double> normal;
  for (int i = 0; i < (is_slow_machine() ? 12 : 120); ++i) {
    const std::size_t count = std::array{12, 40, 150, 600}[i % 4];
    std::vector<npnp::Correspondence> all = make_pnp_problem(Scene::depth, count, 0.0, random).correspondences;
    const std::vector<npnp::Correspondence> other = make_pnp_problem(Scene::depth, count, 0.0, random).correspondences;
    for (std::size_t k = 0; k < count; ++k) {
      all[k].ray = other[k].ray;
      if (i % 3 == 1) all[k].ray = other[k % 3].ray + 0.01 * Eigen::Vector3d{normal(random), normal(random), 0.0};
      if (i % 3 == 2) all[k] = all[k / 3 * 3];
    }
    std::vector<npnp::Correspondence> kept(count);
    const npnp::RobustSolution solution = npnp::solve_robust(all, kept);
    EXPECT_EQ(solution.status, npnp::Status::degenerate) << i << ": " << solution.inliers;
  }
}

TEST(RobustNpnp, AcceptsAFewTrueMatchesThatChanceDoesNotExplain) {
  std::mt19937 random(4);
  std::uniform_real_distribution<double> anywhere(-0.5, 0.5);
  for (int i = 0; i < 40; ++i) {
    const auto [right, count] = std::array<std::pair<int, int>, 5>{{{4, 4}, {5, 6}, {6, 12}, {7, 30}, {12, 60}}}[i % 5];
    PnpProblem problem = make_pnp_problem(right == 4 ? Scene::one_marker : Scene::depth, count, 0.1, random);
    for (int k = right; k < count; ++k) problem.correspondences[k].ray = {anywhere(random), anywhere(random), 1.0};
    std::vector<npnp::Correspondence> kept(count);
    EXPECT_GE(npnp::solve_robust(problem.correspondences, kept).inliers, right) << i;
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
