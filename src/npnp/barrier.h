// The paper's method: follow the central path of the relaxation by Newton steps with exact line search, raising the
// weight fifty-fold at each centre.
#pragma once

#include "npnp/descent.h"

namespace npnp::detail {

/// The best candidate and the best bound so far, in the problem's units.
struct Progress {
  double relative_tolerance;
  double absolute_tolerance;
  Candidate best;
  double bound = 0.0;
  int descent_steps = 0;
  int barrier_steps = 0;

  bool certified() const { return best.cost * (1.0 - relative_tolerance) - bound <= absolute_tolerance; }

  /// Descends from `start`. True if that reached a new and better minimum.
  bool try_start(const Problem& problem, const Candidate& start) {
    const Candidate found = descend(problem, start, descent_steps);
    if (!(found.cost < best.cost - problem.rounding)) return false;
    best = found;
    return true;
  }
};

/// Runs until `progress` is certified or rounding stops the method.
void run_barrier(const Problem& problem, Progress& progress);

}  // namespace npnp::detail
