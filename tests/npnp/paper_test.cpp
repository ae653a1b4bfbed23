#include "npnp/paper.h"

#include <gtest/gtest.h>

#include <Eigen/Cholesky>

#include "support/pnp_problems.h"

namespace tellonav::testing {
namespace {

TEST(PaperAlgorithm, ItsOneStartIsStrictlyFeasibleForEveryInput) {
  std::mt19937 random(1);
  for (int i = 0; i < 100; ++i) {
    const PnpProblem input = make_pnp_problem(static_cast<Scene>(i % 4), 4 + i, 5.0, random);
    const npnp::paper::MomentProblem problem(input.correspondences);
    const Eigen::VectorXd& start = npnp::paper::starting_moments();
    EXPECT_LT((problem.equalities * start - Eigen::VectorXd::Unit(16, 0)).norm(), 1e-12);
    for (const auto& block : problem.blocks) EXPECT_EQ(block.at(start).llt().info(), Eigen::Success) << i;
  }
}

TEST(PaperAlgorithm, TheTunedSolverLiesBetweenItsBoundAndItsCost) {
  std::mt19937 random(2);
  for (int i = 0; i < (std::getenv("TELLONAV_SLOW_MACHINE") != nullptr ? 8 : 200); ++i) {
    const PnpProblem input = make_pnp_problem(static_cast<Scene>(i % 4), 6 + i % 30, 1 + i % 10, random);
    const npnp::Solution paper = npnp::paper::solve(input.correspondences);
    const npnp::Solution tuned = npnp::solve(input.correspondences);
    EXPECT_EQ(paper.status, npnp::Status::certified) << i;
    EXPECT_LE(paper.lower_bound, tuned.cost) << i;
    EXPECT_LE(tuned.cost, paper.cost * (1.0 + 1e-6)) << i;
    EXPECT_LT((paper.camera_R_world - tuned.camera_R_world).norm(), 0.01) << i;
  }
}

TEST(PaperAlgorithm, NamesDegenerateInput) {
  const std::vector<npnp::Correspondence> line{
      {{0, 0, 0}, {0, 0, 1}}, {{1, 0, 0}, {0.1, 0, 1}}, {{2, 0, 0}, {0.2, 0, 1}}, {{3, 0, 0}, {0.3, 0, 1}}};
  EXPECT_EQ(npnp::paper::solve(line).degeneracy, npnp::Degeneracy::collinear_points);
}

}  // namespace
}  // namespace tellonav::testing
