// Our least-squares solver against Ceres, on the same residuals.
#include <gtest/gtest.h>

#include "mapping/least_squares/levenberg_marquardt.h"
#include "mapping/least_squares/schur_complement.h"
#include "support/ceres_peer.h"

namespace tellonav::testing {
namespace {

struct RingProblem {
  RingProblem(int seed, bool is_precise)
      : ring(36, 400, seed),
        views(registered_in(ring.frames)),
        bundle(views, ring.bundle, {.is_precise = is_precise}) {}

  double cost() const { return least_squares::SchurComplement(bundle.problem()).cost(); }

  RingOfKeyframes ring;
  std::vector<mapping::SurveyFrame*> views;
  mapping::BundleProblem bundle;
};

TEST(LeastSquares, OneStepAndTheMinimumAreThoseOfCeresWithEitherLoss) {
  for (const int seed : {1, 2, 3, 4}) {
    for (const int iterations : {1, 30}) {
      SCOPED_TRACE(::testing::Message() << "seed " << seed << ", " << iterations << " iterations");
      RingProblem ours(seed, seed % 2 == 0);
      RingProblem theirs(seed, seed % 2 == 0);
      const double start = ours.cost();
      least_squares::minimise(ours.bundle.problem(), iterations, 1e-9);
      minimise_with_ceres(theirs.bundle.problem(), iterations, 1e-9);
      EXPECT_LT(ours.cost(), 0.8 * start);
      EXPECT_NEAR(ours.cost() / theirs.cost(), 1.0, 1e-3);
      ours.bundle.apply();
      theirs.bundle.apply();
      EXPECT_NEAR(ours.ring.bundle.rig.lens().fx, theirs.ring.bundle.rig.lens().fx, 0.01);
      for (std::size_t i = 0; i < ours.views.size(); ++i)
        EXPECT_LT((ours.views[i]->world_T_camera->matrix() - theirs.views[i]->world_T_camera->matrix()).norm(), 2e-4);
    }
  }
}

TEST(LeastSquares, TheCovarianceOfEachKindOfKeptBlockIsThatOfCeres) {
  const RingProblem ring(5, false);
  const least_squares::Problem& problem = ring.bundle.problem();
  least_squares::minimise(problem, 10, 1e-6);
  least_squares::SchurComplement equations(problem);
  ASSERT_TRUE(equations.linearise(0.0));
  std::set<int> sizes;
  for (int block = 0; block < std::ssize(problem.blocks); ++block) {
    const int size = problem.blocks[block].size;
    if (problem.role_of(block) != least_squares::Problem::Role::kept || !sizes.insert(size).second) continue;
    const Eigen::MatrixXd root = equations.covariance_root(block, size);
    EXPECT_TRUE((root.transpose() * root).isApprox(covariance_by_ceres(problem, block), 1e-5)) << "block " << block;
  }
  EXPECT_EQ(sizes.size(), 2U) << "the optics and a view";
}

}  // namespace
}  // namespace tellonav::testing
