// The solver's hand-written derivatives, against central finite differences.
#include <gtest/gtest.h>

#include <Eigen/Geometry>

#include "npnp/certificate.h"
#include "npnp/log_determinant.h"
#include "npnp/newton_step.h"
#include "npnp/p3p.h"
#include "npnp/paper_step.h"
#include "npnp/relaxation.h"
#include "support/finite_differences.h"
#include "support/pnp_problems.h"

namespace npnp::detail {
namespace {

double log_determinant_of(const Eigen::MatrixXd& matrix) {
  return 2.0 * Eigen::LLT<Eigen::MatrixXd>(matrix).matrixLLT().diagonal().array().log().sum();
}

}  // namespace

struct CertifierProbe {
  static Eigen::Vector3d gradient(const Certifier& certifier) { return 2.0 * certifier.gradient_.head<3>(); }
  static Eigen::Matrix3d hessian(const Certifier& certifier) { return 2.0 * certifier.gram_.topLeftCorner<3, 3>(); }
};

struct RelaxationProbe {
  double barrier_at(const Moments& y) const {
    Matrix10 x;
    for (int i = 0; i < kQuadratics; ++i) {
      for (int j = 0; j < kQuadratics; ++j) x(i, j) = y[kQuarticOf[i][j]];
    }
    return -log_determinant_of(x) - log_determinant_of(relaxation.localising_matrix(y));
  }
  Moments gradient_at(const Moments& y) {
    relaxation.y_ = y;
    EXPECT_TRUE(relaxation.linearise());
    return -relaxation.barrier_pull_;
  }
  /// With the Hessian of the last gradient_at().
  Moments inverse_hessian_times(const Moments& v) const { return relaxation.hessian_.solve(v); }
  Moments moments() const { return relaxation.y_; }
  Moments mass() const { return relaxation.mass_; }

  Relaxation relaxation;
};

}  // namespace npnp::detail

namespace tellonav::testing {
namespace {

class SolverDerivatives : public ::testing::TestWithParam<Scene> {
 protected:
  void SetUp() override { ASSERT_EQ(paper_problem.degeneracy, npnp::Degeneracy::none); }

  Eigen::VectorXd random_vector(int size) {
    return Eigen::VectorXd::NullaryExpr(size, [&] { return std::uniform_real_distribution(-1.0, 1.0)(random); });
  }
  /// The cost at `rotation` times the rotation of the quaternion (w, v).
  double cost_near(const Eigen::Matrix3d& rotation, double w, const Eigen::Vector3d& v) const {
    return problem.cost_at(rotation * Eigen::Quaterniond(w, v.x(), v.y(), v.z()).normalized().toRotationMatrix());
  }

  std::mt19937 random{1};
  PnpProblem input = make_pnp_problem(GetParam(), 12, 3.0, random);
  npnp::paper::MomentProblem paper_problem{input.correspondences};
  const npnp::detail::Problem& problem = paper_problem.reduced;
};

TEST_P(SolverDerivatives, TheNewtonStepOnRotationsMatchesFiniteDifferences) {
  int steps = 0;
  const Eigen::Matrix3d truth = problem.view_R_camera * input.camera_R_world * problem.scene_R_world.transpose();
  const Eigen::Matrix3d minimum = descend(problem, evaluate(problem, truth), steps).rotation;
  // Near enough to the minimum for the Hessian to be positive definite.
  const Eigen::Matrix3d rotation = minimum * Eigen::AngleAxisd(0.003, Eigen::Vector3d(random_vector(3).normalized()));
  const auto cost = [&](const Eigen::VectorXd& omega) { return cost_near(rotation, 2.0, omega); };
  const Eigen::VectorXd expected = -numeric_hessian(cost, 3).llt().solve(numeric_gradient(cost, 3));
  const Eigen::VectorXd step = newton_step(problem, rotation, problem.cost * npnp::detail::as_vector(rotation));
  EXPECT_LT(relative_error(step, expected), 1e-5);
}

TEST_P(SolverDerivatives, TheCertificatesGradientAndHessianMatchFiniteDifferences) {
  const Eigen::Matrix3d rotation = random_rotation(random);
  const npnp::detail::Certifier certifier(problem, {rotation, problem.cost_at(rotation)});
  const auto cost = [&](const Eigen::VectorXd& v) { return cost_near(rotation, 1.0, v); };
  EXPECT_LT(relative_error(npnp::detail::CertifierProbe::gradient(certifier), numeric_gradient(cost, 3)), 1e-7);
  EXPECT_LT(relative_error(npnp::detail::CertifierProbe::hessian(certifier), numeric_hessian(cost, 3)), 1e-5);
}

TEST_P(SolverDerivatives, TheBarriersGradientAndHessianMatchFiniteDifferences) {
  using npnp::detail::kQuartics;
  npnp::detail::RelaxationProbe probe{npnp::detail::Relaxation(problem)};
  const npnp::detail::Moments y = probe.moments() + 1e-4 * random_vector(kQuartics);
  const auto barrier = [&](const Eigen::VectorXd& step) { return probe.barrier_at(y + step); };
  const auto gradient = [&](const Eigen::VectorXd& step) { return probe.gradient_at(y + step); };
  const Eigen::MatrixXd hessian = numeric_jacobian(gradient, kQuartics, 1e-7);
  EXPECT_LT(relative_error(probe.gradient_at(y), numeric_gradient(barrier, kQuartics, 1e-7)), 1e-6);
  // The solver adds a term along `mass` to its Hessian, so they agree only in the directions that keep the constraint.
  for (int i = 0; i < kQuartics; ++i) {
    const npnp::detail::Moments normal = probe.mass().normalized();
    const npnp::detail::Moments direction = npnp::detail::Moments::Unit(i) - normal[i] * normal;
    EXPECT_LT(relative_error(probe.inverse_hessian_times(hessian * direction), direction), 1e-5) << i;
  }
}

TEST_P(SolverDerivatives, ThePapersNewtonStepMatchesFiniteDifferences) {
  constexpr double kWeight = 3.0;
  const Eigen::VectorXd& y = npnp::paper::starting_moments();
  const npnp::paper::NewtonStep step(paper_problem, y, kWeight);
  ASSERT_EQ(step.direction.size(), y.size());
  // In a plane of feasible directions that contains the step, Newton's method must choose the same step.
  const Eigen::MatrixXd feasible = paper_problem.equalities.fullPivLu().kernel();
  const Eigen::VectorXd other = 0.003 * (feasible * random_vector(feasible.cols())).normalized();
  const auto objective = [&](const Eigen::VectorXd& s) {
    const Eigen::VectorXd moved = y + s[0] * step.direction + s[1] * other;
    return kWeight * paper_problem.cost.dot(moved) -
           npnp::detail::log_determinant_of(paper_problem.blocks[0].at(moved)) -
           npnp::detail::log_determinant_of(paper_problem.blocks[1].at(moved));
  };
  const Eigen::MatrixXd hessian = numeric_hessian(objective, 2, 1e-3);
  EXPECT_LT(relative_error(-hessian.llt().solve(numeric_gradient(objective, 2)), Eigen::Vector2d(1, 0)), 1e-4);
  EXPECT_NEAR(step.rates.squaredNorm() / hessian(0, 0), 1.0, 1e-4);
}

TEST_P(SolverDerivatives, TheLineSearchsDerivativesMatchFiniteDifferences) {
  const Eigen::MatrixXd entries = random_vector(100).reshaped(10, 10);
  const Eigen::MatrixXd t = entries + entries.transpose();
  const npnp::detail::LogDeterminant<10> along_line(t);
  for (const double s : {0.0, 0.05, 0.1}) {
    const auto barrier = [&](const Eigen::VectorXd& step) {
      return -npnp::detail::log_determinant_of(Eigen::MatrixXd::Identity(10, 10) + (s + step[0]) * t);
    };
    double first = 0.0;
    double second = 0.0;
    ASSERT_TRUE(along_line.subtract_derivatives(s, first, second));
    EXPECT_NEAR(first, numeric_gradient(barrier, 1)[0], 1e-6);
    EXPECT_NEAR(second / numeric_hessian(barrier, 1)(0, 0), 1.0, 1e-5);
  }
}

INSTANTIATE_TEST_SUITE_P(Scenes, SolverDerivatives,
                         ::testing::Values(Scene::depth, Scene::wall, Scene::nearly_flat_wall));

TEST(ThreePointSolver, TheQuarticsDerivativeMatchesFiniteDifferences) {
  const npnp::detail::Polynomial quartic(0.3, -1.2, 0.7, 2.1, 1.0);
  const auto value_of = [](const npnp::detail::Polynomial& p, double x) {
    return p.dot(npnp::detail::Polynomial(1.0, x, x * x, x * x * x, x * x * x * x));
  };
  for (const double x : {-2.0, -0.5, 0.4, 1.5}) {
    const auto value = [&](const Eigen::VectorXd& step) { return value_of(quartic, x + step[0]); };
    EXPECT_NEAR(value_of(npnp::detail::derivative_of_monic(quartic), x), numeric_gradient(value, 1)[0], 1e-7);
  }
}

}  // namespace
}  // namespace tellonav::testing
