#include "npnp/paper.h"

#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <algorithm>

#include "npnp/moment_problem.h"
#include "npnp/spectrum.h"

namespace npnp::paper {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr double kFirstWeight = 1.0 / 140.0;  // 1 / (140 Delta^2), where no moment is over Delta = 1.
constexpr double kWeightFactor = 50.0;
constexpr int kMostStepsAtOneWeight = 500;

/// The s that minimises slope * s - sum of log(1 + s * rate), by bisection on its derivative.
double line_search(double slope, const VectorXd& rates) {
  double low = 0.0;
  double high = std::min(1e6, rates.minCoeff() < 0.0 ? -1.0 / rates.minCoeff() : 1e6);
  for (int i = 0; i < 60; ++i) {
    const double middle = 0.5 * (low + high);
    (slope < (rates.array() / (1.0 + middle * rates.array())).sum() ? low : high) = middle;
  }
  return low;
}

/// One Newton step on weight * cost . y - log det of the blocks.
class NewtonStep {
 public:
  NewtonStep(const MomentProblem& problem, const VectorXd& y, double weight) : problem_(&problem), weight_(weight) {
    MatrixXd system = MatrixXd::Zero(kMoments + kEqualities, kMoments + kEqualities);
    VectorXd wanted(kMoments + kEqualities);
    wanted << -weight * problem.cost, VectorXd::Unit(kEqualities, 0) - problem.equalities * y;
    for (std::size_t b = 0; b < 2; ++b) {
      const MomentProblem::Block& block = problem.blocks[b];
      const Eigen::LLT<MatrixXd> factor(block.at(y));
      if (factor.info() != Eigen::Success) return;
      roots_[b] = factor.matrixL().solve(MatrixXd::Identity(block.size, block.size));
      const MatrixXd inverse = roots_[b].transpose() * roots_[b];
      for (const auto& s : block.terms) {
        wanted[s.moment] += s.factor * inverse(s.row, s.column);
        for (const auto& t : block.terms) {
          system(t.moment, s.moment) += s.factor * t.factor * inverse(t.row, s.column) * inverse(t.column, s.row);
        }
      }
    }
    system.bottomLeftCorner(kEqualities, kMoments) = problem.equalities;
    system.topRightCorner(kMoments, kEqualities) = problem.equalities.transpose();
    const VectorXd answer = system.partialPivLu().solve(wanted);
    if (!answer.allFinite()) return;
    direction = answer.head(kMoments);
    multipliers_ = answer.tail(kEqualities);
    for (std::size_t b = 0; b < 2; ++b) {
      changes_[b] = detail::spectrum_of_any_size(roots_[b] * problem.blocks[b].at(direction) * roots_[b].transpose());
    }
    rates.resize(changes_[0].values.size() + changes_[1].values.size());
    rates << changes_[0].values, changes_[1].values;
  }

  /// The step implies a sum of squares. Whatever of the cost it leaves over is charged at its worst, |y| = 1.
  double proven_bound() const {
    VectorXd left_over = problem_->cost + problem_->equalities.transpose() * multipliers_ / weight_;
    for (std::size_t b = 0; b < 2; ++b) {
      const VectorXd sizes = ((1.0 - changes_[b].values.array()).max(0.0) / weight_).sqrt();
      const MatrixXd root = sizes.asDiagonal() * changes_[b].vectors.transpose() * roots_[b];
      const MatrixXd gram = root.transpose() * root;
      for (const auto& t : problem_->blocks[b].terms) left_over[t.moment] -= t.factor * gram(t.row, t.column);
    }
    return -multipliers_[0] / weight_ - left_over.lpNorm<1>() - problem_->reduced.rounding;
  }

  VectorXd direction;  ///< Empty once rounding has broken the method.
  VectorXd rates;      ///< How fast each eigenvalue of the blocks changes along it, relative to itself.

 private:
  const MomentProblem* problem_;
  double weight_;
  std::array<MatrixXd, 2> roots_;
  std::array<detail::Spectrum<Eigen::Dynamic>, 2> changes_;
  VectorXd multipliers_;
};

}  // namespace

Solution solve(std::span<const Correspondence> correspondences) {
  const MomentProblem problem(correspondences);
  Solution solution;
  solution.degeneracy = problem.degeneracy;
  if (problem.degeneracy != Degeneracy::none) return solution;

  VectorXd y = starting_moments();
  const double barrier_size = problem.blocks[0].size + problem.blocks[1].size;
  double bound = 0.0;
  int steps = 0;
  bool going = true;
  for (double weight = kFirstWeight / problem.cost.norm(); going;) {
    double before = 1.0;
    for (int i = 0; i < kMostStepsAtOneWeight && going; ++i) {
      const NewtonStep step(problem, y, weight);
      going = step.direction.size() > 0;
      if (!going) break;
      ++steps;
      bound = std::max(bound, step.proven_bound());
      const double decrement_squared = step.rates.squaredNorm();
      y += line_search(step.rates.sum() - decrement_squared, step.rates) * step.direction;
      // Near the centre each step squares the decrement, unless rounding is all that is left.
      if (decrement_squared < 2.0 * kAccuracy || (before < 0.01 && decrement_squared > 0.5 * before)) break;
      before = decrement_squared;
    }
    going = going && barrier_size / weight > kAccuracy;
    weight = std::min(kWeightFactor * weight, 2.0 * barrier_size / kAccuracy);
  }
  solution = problem.solution_at(y, bound);
  solution.newton_steps = solution.barrier_steps = steps;
  return solution;
}

}  // namespace npnp::paper
