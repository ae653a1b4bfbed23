#include "npnp/paper.h"

#include <algorithm>

#include "npnp/paper_step.h"

namespace npnp::paper {
namespace {

using Eigen::VectorXd;

constexpr double kFirstWeight = 1.0 / 140.0;  // 1 / (140 Delta^2), where no moment is over Delta = 1.
constexpr double kWeightFactor = 50.0;        // From the paper.
constexpr int kMaxStepsAtOneWeight = 500;     // A guess, which only guards against an endless loop.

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
    for (int i = 0; i < kMaxStepsAtOneWeight && going; ++i) {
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
