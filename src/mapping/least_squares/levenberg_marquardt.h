// The Levenberg-Marquardt method, with Nielsen's rule for the damping.
#pragma once

#include "mapping/least_squares/problem.h"

namespace tellonav::least_squares {

/// Changes the unknowns, and never for the worse. It stops when a step changes the cost by less than the share
/// `tolerance`. A step that is rejected counts as an iteration.
void minimise(const Problem& problem, int max_iterations, double tolerance);

}  // namespace tellonav::least_squares
