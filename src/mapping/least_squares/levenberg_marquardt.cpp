#include "mapping/least_squares/levenberg_marquardt.h"

#include <algorithm>

#include "mapping/least_squares/schur_complement.h"

namespace tellonav::least_squares {
namespace {

constexpr double kFirstDamping = 1e-7;  // Nearly Gauss-Newton, since mapping starts close to the minimum.
constexpr double kMinGainRatio = 1e-3;  // A step's decrease of the cost, as a share of the predicted one.

}  // namespace

void minimise(const Problem& problem, int max_iterations, double tolerance) {
  SchurComplement equations(problem);
  std::vector<double> before;
  const auto restore = [&] {
    const double* value = before.data();
    for (const Problem::Block& block : problem.blocks) {
      std::copy_n(value, block.size, block.unknowns);
      value += block.size;
    }
    problem.prepare();
  };
  double cost = equations.cost();
  double damping = kFirstDamping;
  double growth = 2.0;
  for (int iteration = 0; iteration < max_iterations && std::isfinite(cost); ++iteration) {
    double gain_ratio = 0.0;
    if (equations.linearise(damping)) {
      before.clear();
      for (const Problem::Block& block : problem.blocks)
        before.insert(before.end(), block.unknowns, block.unknowns + block.size);
      const double predicted = equations.take_step();
      problem.prepare();
      const double decrease = cost - equations.cost();
      const bool has_converged = std::abs(decrease) <= tolerance * cost;
      if (predicted > 0.0 && decrease > kMinGainRatio * predicted) {
        gain_ratio = decrease / predicted;
        cost -= decrease;
      } else {
        restore();
      }
      if (has_converged) return;
    }
    damping *= gain_ratio > 0.0 ? std::max(1.0 / 3.0, 1.0 - std::pow(2.0 * gain_ratio - 1.0, 3)) : growth;
    growth = gain_ratio > 0.0 ? 2.0 : 2.0 * growth;
  }
}

}  // namespace tellonav::least_squares
