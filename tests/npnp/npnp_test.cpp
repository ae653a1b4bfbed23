#include "npnp/npnp.h"

#include <gtest/gtest.h>

#include <Eigen/Geometry>
#include <limits>

#include "npnp/sums.h"
#include "support/allocations.h"
#include "support/files.h"
#include "support/pnp_problems.h"

namespace tellonav::testing {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector3d;
using npnp::Correspondence;
using npnp::Degeneracy;
using npnp::Method;
using npnp::Status;

double cost_at(const std::vector<Correspondence>& input, const Matrix3d& r, const Vector3d& t) {
  double cost = 0.0;
  for (const Correspondence& c : input) cost += c.weight * (r * c.point + t).cross(c.ray.normalized()).squaredNorm();
  return cost;
}

double spread_of(const std::vector<Correspondence>& input) {
  Vector3d mean = Vector3d::Zero();
  for (const Correspondence& c : input) mean += c.point / static_cast<double>(input.size());
  double spread = 0.0;
  for (const Correspondence& c : input) spread += (c.point - mean).squaredNorm();
  return spread;
}

bool is_in_front(const std::vector<Correspondence>& input, const Matrix3d& r, const Vector3d& t) {
  return std::all_of(input.begin(), input.end(),
                     [&](const Correspondence& c) { return (r * c.point + t).dot(c.ray) > 0.0; });
}

TEST(Npnp, RecoversExactPosesByBothMethods) {
  std::mt19937 random(1);
  for (int i = 0; i < 80; ++i) {
    const PnpProblem problem = make_pnp_problem(static_cast<Scene>(i % 4), 5 + i, 0.0, random);
    for (const Method method : {Method::npnp, Method::barrier}) {
      const npnp::Solution solution = npnp::solve(problem.correspondences, {.method = method});
      ASSERT_EQ(solution.status, Status::certified) << i;
      EXPECT_LT((solution.camera_R_world - problem.camera_R_world).norm(), 1e-6) << i;
      EXPECT_LT((solution.camera_t_world - problem.camera_t_world).norm(), 1e-5) << i;
      EXPECT_EQ(solution.barrier_steps > 0, method == Method::barrier) << i;
    }
  }
}

TEST(Npnp, ByAngleIsAsNearTheTruthAsTheLeastPixelError) {
  const ErrorRatios over = errors_over_least_pixels(Scene::depth, 24, 300);
  EXPECT_LT(over.by_angle, 1.03);
  EXPECT_GT(over.by_distance, 1.1);
}

TEST(Npnp, ByAngleKeepsTheCostsUnitAndItsCertificate) {
  std::mt19937 random(7);
  for (int i = 0; i < 200; ++i) {
    const auto input = make_pnp_problem(static_cast<Scene>(i % 4), 12 + i, 1.0, random).correspondences;
    const npnp::Solution solution = npnp::solve(input, {.error = npnp::Error::angle});
    ASSERT_EQ(solution.status, Status::certified) << i;
    EXPECT_NEAR(solution.cost / cost_at(input, solution.camera_R_world, solution.camera_t_world), 0.7, 0.55) << i;
    EXPECT_NEAR(solution.lower_bound, solution.cost, 1e-6 * solution.cost + 2e-11 * spread_of(input)) << i;
  }
}

TEST(Npnp, SimdAndScalarSumsAgree) {
  using namespace npnp::detail;
  std::mt19937 random(8);
  for (int count = 3; count < 140; ++count) {
    PnpProblem problem = make_pnp_problem(Scene::depth, count, 1.0, random);
    for (Correspondence& c : problem.correspondences) c.weight = 0.5 * static_cast<double>(random() % 6);
    const Matrix3d& r = problem.camera_R_world;
    const Vector3d& t = problem.camera_t_world;
    const Input plain{problem.correspondences, count % 2 == 0 ? std::optional(t) : std::nullopt, 1};
    for (int lanes = widest_lanes(); lanes > 1; lanes /= 2) {
      const Input wide{plain.correspondences, plain.viewpoint, lanes};
      EXPECT_EQ(sum_extent(wide, t).tally.count, sum_extent(plain, t).tally.count);
      EXPECT_TRUE(sum_extent(wide, t).squares.isApprox(sum_extent(plain, t).squares, 1e-12));
      EXPECT_TRUE(sum_products(wide, t, r, r).q.isApprox(sum_products(plain, t, r, r).q, 1e-12));
      EXPECT_TRUE(sum_products(wide, t, r, r).v.isApprox(sum_products(plain, t, r, r).v, 1e-12));
      const Residuals residuals = sum_residuals(plain, t, r, t);
      EXPECT_NEAR(sum_residuals(wide, t, r, t).cost, residuals.cost, 1e-12 * residuals.cost);
      EXPECT_EQ(sum_residuals(wide, t, r, t).all_in_front, residuals.all_in_front);
    }
  }
}

TEST(Npnp, EverySimdWidthFindsOneBadCorrespondenceInAnyLane) {
  using namespace npnp::detail;
  std::mt19937 random(10);
  const PnpProblem problem = make_pnp_problem(Scene::depth, 19, 1.0, random);
  const Vector3d zero = Vector3d::Zero();
  for (int lanes = widest_lanes(); lanes > 0; lanes /= 2) {
    for (std::size_t i = 0; i < problem.correspondences.size(); ++i) {
      std::vector<Correspondence> input = problem.correspondences;
      const Input all{input, std::nullopt, lanes};
      const auto all_in_front = [&] {
        return sum_residuals(all, zero, problem.camera_R_world, problem.camera_t_world).all_in_front;
      };
      EXPECT_TRUE(all_in_front() && sum_extent(all, zero).tally.is_valid);
      input[i].ray *= -1.0;
      EXPECT_FALSE(all_in_front()) << lanes << ' ' << i;
      input[i].weight = -1.0;
      EXPECT_FALSE(sum_extent(all, zero).tally.is_valid) << lanes << ' ' << i;
      for (const double bad : {0.0, 1e-160, 1e200, std::nan(""), -std::nan("")}) {
        input[i] = {zero, Vector3d::Constant(bad)};
        EXPECT_FALSE(sum_extent(all, zero).tally.is_valid) << lanes << ' ' << i << ' ' << bad;
        input[i].weight = -0.0;
        EXPECT_TRUE(all_in_front() && sum_extent(all, zero).tally.is_valid);
      }
    }
  }
}

TEST(Npnp, IsOptimalInFrontOfTheCameraWithAValidBoundOnTenThousandProblems) {
  const int problems = tellonav::testing::is_slow_machine() ? 400 : 10000;
  constexpr std::array kCounts{4, 5, 6, 8, 12, 16, 24, 50, 200};
  constexpr std::array kNoisesPx{0.0, 0.1, 0.5, 1.0, 2.0, 5.0, 10.0};
  std::mt19937 random(2);
  int certified = 0;
  int compared = 0;
  for (int i = 0; i < problems; ++i) {
    const PnpProblem problem = make_pnp_problem(static_cast<Scene>(i % 4), kCounts[i % 9], kNoisesPx[i % 7], random);
    const auto& input = problem.correspondences;
    const npnp::Solution solution = npnp::solve(input, {.method = i % 5 == 0 ? Method::barrier : Method::npnp});
    const Matrix3d& r = solution.camera_R_world;
    ASSERT_NE(solution.status, Status::degenerate) << i;
    ASSERT_LT((r * r.transpose() - Matrix3d::Identity()).norm() + std::abs(r.determinant() - 1.0), 1e-9) << i;
    ASSERT_TRUE(is_in_front(input, r, solution.camera_t_world)) << i;
    ASSERT_NEAR(solution.cost, cost_at(input, r, solution.camera_t_world), 1e-9 * solution.cost + 1e-20) << i;

    const double tolerance = 1e-6 * solution.cost + 1e-11 * spread_of(input);
    const double searched = many_start_cost(problem, 12, random);
    ASSERT_LE(solution.cost, searched + tolerance) << i;
    ASSERT_LE(solution.lower_bound, std::min(searched, solution.cost)) << i;
    compared += static_cast<int>(std::isfinite(searched));
    if (solution.status != Status::certified) continue;
    ASSERT_LE(solution.cost - solution.lower_bound, tolerance) << i;
    ++certified;
  }
  EXPECT_GE(certified, 0.995 * problems);
  EXPECT_GE(compared, 0.995 * problems);
  std::cout << certified << " of " << problems << " problems were certified.\n";
}

TEST(Npnp, CertifiesNearlyFlatWallsWithoutTheBarrier) {
  std::mt19937 random(3);
  int fast = 0;
  for (int i = 0; i < 200; ++i) {
    const npnp::Solution solution =
        npnp::solve(make_pnp_problem(Scene::nearly_flat_wall, 16, 1.0, random).correspondences);
    fast += static_cast<int>(solution.status == Status::certified && solution.barrier_steps == 0);
  }
  EXPECT_GE(fast, 196);
}

TEST(Npnp, SolvesThreePoints) {
  std::mt19937 random(4);
  for (int i = 0; i < 100; ++i) {
    const auto input = make_pnp_problem(Scene::depth, 3, 0.0, random).correspondences;
    const npnp::Solution solution = npnp::solve(input);
    EXPECT_EQ(solution.status, Status::certified) << i;
    EXPECT_LT(solution.cost, 1e-10 * spread_of(input)) << i;
    EXPECT_TRUE(is_in_front(input, solution.camera_R_world, solution.camera_t_world)) << i;
  }
}

TEST(Npnp, AWeightCountsAsRepetitionAndZeroAsAbsence) {
  std::mt19937 random(5);
  auto weighted = make_pnp_problem(Scene::depth, 8, 5.0, random).correspondences;
  auto repeated = weighted;
  repeated.insert(repeated.end(), 2, weighted[0]);
  weighted[0].weight = 3.0;
  weighted.push_back({Vector3d(9, 9, 9), Vector3d::Zero(), 0.0});
  const npnp::Solution a = npnp::solve(weighted);
  const npnp::Solution b = npnp::solve(repeated);
  EXPECT_LT((a.camera_t_world - b.camera_t_world).norm(), 1e-8);
  EXPECT_NEAR(a.cost, b.cost, 1e-12);
}

TEST(Npnp, APriorSavesStepsAndABadOneChangesNothing) {
  std::mt19937 random(6);
  for (int i = 0; i < 60; ++i) {
    const auto input = make_pnp_problem(static_cast<Scene>(i % 4), 12, 1.0, random).correspondences;
    const npnp::Solution plain = npnp::solve(input);
    const npnp::Solution helped = npnp::solve(input, {.prior_camera_R_world = plain.camera_R_world});
    if (plain.barrier_steps == 0) {
      EXPECT_EQ(helped.newton_steps, 1) << i;
    }
    for (const Matrix3d& bad : {random_rotation(random), Matrix3d(Matrix3d::Zero())}) {
      EXPECT_NEAR(npnp::solve(input, {.prior_camera_R_world = bad}).cost, plain.cost, 1e-6 * plain.cost) << i;
    }
  }
}

TEST(Npnp, NamesDegenerateInput) {
  std::mt19937 random(7);
  const auto good = make_pnp_problem(Scene::depth, 6, 0.0, random).correspondences;
  const auto degeneracy = [&](const std::function<void(Correspondence&, double)>& spoil) {
    auto input = good;
    for (std::size_t i = 0; i < input.size(); ++i) spoil(input[i], static_cast<double>(i));
    const npnp::Solution solution = npnp::solve(input);
    EXPECT_EQ(solution.status, Status::degenerate);
    EXPECT_TRUE(solution.camera_R_world.allFinite() && solution.camera_t_world.allFinite() &&
                std::isfinite(solution.cost));
    return solution.degeneracy;
  };
  EXPECT_EQ(npnp::solve({}).degeneracy, Degeneracy::too_few_points);
  EXPECT_EQ(degeneracy([](Correspondence& c, double i) { c.weight = i < 2 ? 1 : 0; }), Degeneracy::too_few_points);
  EXPECT_EQ(degeneracy([](Correspondence& c, double) { c.point = {0.1, 0.2, 0.3}; }), Degeneracy::coincident_points);
  EXPECT_EQ(degeneracy([](Correspondence& c, double i) { c.point = i * Vector3d(0.1, 0.7, 0.3); }),
            Degeneracy::collinear_points);
  EXPECT_EQ(degeneracy([](Correspondence& c, double) { c.ray = {0.1, 0.2, 1}; }), Degeneracy::parallel_rays);
  EXPECT_EQ(degeneracy([](Correspondence& c, double) { c.weight = -1; }), Degeneracy::invalid_number);
  EXPECT_EQ(degeneracy([](Correspondence& c, double) { c.ray.setZero(); }), Degeneracy::invalid_number);
  EXPECT_EQ(degeneracy([](Correspondence& c, double) { c.point *= 1e200; }), Degeneracy::invalid_number);
  EXPECT_EQ(degeneracy([](Correspondence& c, double) { c.point.x() = std::nan(""); }), Degeneracy::invalid_number);
}

TEST(Npnp, GivesAFiniteAnswerAndASoundBoundForUnrelatedPointsAndRays) {
  std::mt19937 random(8);
  for (int i = 0; i < 100; ++i) {
    PnpProblem problem = make_pnp_problem(static_cast<Scene>(i % 4), 4 + i % 9, 0.0, random);
    const PnpProblem other = make_pnp_problem(Scene::depth, 20, 0.0, random);
    for (std::size_t k = 0; k < problem.correspondences.size(); ++k)
      problem.correspondences[k].ray = other.correspondences[k].ray;
    const npnp::Solution solution = npnp::solve(problem.correspondences);
    ASSERT_TRUE(solution.camera_t_world.allFinite() && std::isfinite(solution.cost)) << i;
    EXPECT_LE(solution.lower_bound, many_start_cost(problem, 30, random)) << i;
  }
}

TEST(Npnp, NeverAllocates) {
  std::mt19937 random(9);
  const auto input = make_pnp_problem(Scene::nearly_flat_wall, 200, 2.0, random).correspondences;
  const auto count = count_allocations([&] {
    npnp::solve(input);
    npnp::solve(input, {.method = Method::barrier});
  });
  if (!count) GTEST_SKIP() << "a sanitizer has malloc";
  EXPECT_EQ(count, 0);
  EXPECT_GT(count_allocations([&] { make_pnp_problem(Scene::wall, 8, 0.0, random); }), 0);
}

}  // namespace
}  // namespace tellonav::testing
