#include "npnp/barrier.h"

#include <Eigen/Geometry>

#include "npnp/certificate.h"
#include "npnp/relaxation.h"

namespace npnp::detail {
namespace {

constexpr double kFirstWeight = 200.0;  // A guess. It affects only the number of steps.
constexpr double kWeightFactor = 50.0;  // From the paper.
constexpr double kLastWeight = 1e14;    // Beyond this, the duality gap is under the rounding error of a double.
constexpr double kCentredDecrementSquared = 0.5;  // Under 1, so that the implied dual point is feasible.
constexpr int kMaxSteps = 120;                    // A guess, which bounds the time.

Candidate candidate_at(const Problem& problem, const Eigen::Vector4d& q) {
  return evaluate(problem, Eigen::Quaterniond(q[0], q[1], q[2], q[3]).normalized().toRotationMatrix());
}

/// Rewrites the dual point around the candidate and projects it onto a certificate there. This closes the gap to
/// rounding error long before the weight alone would.
double snapped_bound(const Problem& problem, const Relaxation& relaxation, const Dual& dual,
                     const Candidate& candidate) {
  const Eigen::Quaterniond q(candidate.rotation);
  const Eigen::Matrix4d times_q{{q.w(), -q.x(), -q.y(), -q.z()},
                                {q.x(), q.w(), -q.z(), q.y()},
                                {q.y(), q.z(), q.w(), -q.x()},
                                {q.z(), -q.y(), q.x(), q.w()}};
  const Eigen::Matrix4d u = relaxation.basis().transpose() * times_q;
  Eigen::Matrix<double, kQuadratics, 9> squared;  // What u does to the quadratic monomials other than w^2.
  for (int row = 0; row < kQuadratics; ++row) {
    const auto [i, j] = kFactorsOf[row];
    for (int column = wx; column < kQuadratics; ++column) {
      const auto [k, l] = kFactorsOf[column];
      squared(row, column - wx) = u(i, k) * u(j, l) + (k == l ? 0.0 : u(i, l) * u(j, k));
    }
  }
  const Eigen::Matrix3d lambda = u.rightCols<3>().transpose() * dual.lambda * u.rightCols<3>();
  if (!Cholesky<3>().factor(lambda)) return 0.0;
  const Eigen::Matrix<double, kQuadratics, 9> half = dual.gram.lazyProduct(squared);
  return Certifier(problem, candidate).bound_near(squared.transpose().lazyProduct(half), lambda);
}

}  // namespace

void run_barrier(const Problem& problem, Progress& progress) {
  Relaxation relaxation(problem);
  double weight = kFirstWeight;
  while (progress.barrier_steps < kMaxSteps && weight < kLastWeight && relaxation.linearise()) {
    ++progress.barrier_steps;
    if (relaxation.aim(weight) < kCentredDecrementSquared) {
      progress.try_start(problem, candidate_at(problem, relaxation.rounded_quaternion()));
      const Dual dual = relaxation.dual();
      progress.bound = std::max(progress.bound, relaxation.proven_bound(dual));
      if (std::isfinite(progress.best.cost)) {
        progress.bound = std::max(progress.bound, snapped_bound(problem, relaxation, dual, progress.best));
      }
      if (progress.certified()) return;
      weight *= kWeightFactor;
      relaxation.aim(weight);
    }
    relaxation.step();
  }
  progress.try_start(problem, candidate_at(problem, relaxation.rounded_quaternion()));
  progress.try_start(problem, candidate_at(problem, relaxation.basis().col(0)));  // In front, whatever else failed.
}

}  // namespace npnp::detail
