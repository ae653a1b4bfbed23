#include "npnp/paper.h"

#include <gtest/gtest.h>

#include <Eigen/Cholesky>

#include "npnp/moment_problem.h"
#include "support/files.h"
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
  for (int i = 0; i < (tellonav::testing::is_slow_machine() ? 8 : 200); ++i) {
    const PnpProblem input = make_pnp_problem(static_cast<Scene>(i % 4), 6 + i % 30, 1 + i % 10, random);
    const npnp::Solution paper = npnp::paper::solve(input.correspondences);
    const npnp::Solution tuned = npnp::solve(input.correspondences);
    EXPECT_EQ(paper.status, npnp::Status::certified) << i;
    EXPECT_LE(paper.lower_bound, tuned.cost) << i;
    EXPECT_LE(tuned.cost, paper.cost * (1.0 + 1e-6)) << i;
    EXPECT_LT((paper.camera_R_world - tuned.camera_R_world).norm(), 0.01) << i;
  }
}

// Found by the search in tests/experiments: CSDP's bound is also 2 % of the spread under this problem's optimum.
TEST(PaperAlgorithm, WhereTheRelaxationIsNotTightNoMethodCertifies) {
  PnpProblem problem{{{{-1.879, 1.170, -0.413}, {0.871, -1.298, 1}},
                      {{-1.364, 0.611, -0.083}, {0.314, -0.033, 1}},
                      {{-2.322, -0.083, 0.438}, {0.657, 0.798, 1}},
                      {{0.119, -0.458, -0.585}, {0.318, -0.730, 1}},
                      {{-1.523, -2.888, -0.575}, {-0.008, -0.077, 1}},
                      {{1.562, -0.572, 0.336}, {-0.101, 0.972, 1}},
                      {{-2.538, 1.174, -1.028}, {0.716, -0.050, 1}},
                      {{-0.152, 2.188, -0.802}, {0.635, 0.550, 1}}}};
  for (const npnp::Solution& solution :
       {npnp::solve(problem.correspondences), npnp::solve(problem.correspondences, {.method = npnp::Method::barrier}),
        npnp::paper::solve(problem.correspondences)}) {
    EXPECT_EQ(solution.status, npnp::Status::uncertified);
    EXPECT_GT(solution.lower_bound, 0.0);
    EXPECT_LT(solution.lower_bound, solution.cost);
  }
}

TEST(PaperAlgorithm, NamesDegenerateInput) {
  const std::vector<npnp::Correspondence> line{
      {{0, 0, 0}, {0, 0, 1}}, {{1, 0, 0}, {0.1, 0, 1}}, {{2, 0, 0}, {0.2, 0, 1}}, {{3, 0, 0}, {0.3, 0, 1}}};
  EXPECT_EQ(npnp::paper::solve(line).degeneracy, npnp::Degeneracy::collinear_points);
}

}  // namespace
}  // namespace tellonav::testing
