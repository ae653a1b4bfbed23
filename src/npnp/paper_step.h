// The equality-constrained Newton step of the paper's barrier method.
#pragma once

#include <Eigen/Cholesky>
#include <Eigen/LU>

#include "npnp/moment_problem.h"
#include "npnp/spectrum.h"

namespace npnp::paper {

/// One Newton step on weight * cost . y - log det of the blocks.
class NewtonStep {
  using MatrixXd = Eigen::MatrixXd;
  using VectorXd = Eigen::VectorXd;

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

  /// The lower bound from the sum of squares that this step implies. The remainder is bounded by its worst case, |y|
  /// = 1.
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

}  // namespace npnp::paper
