// Bayesian model comparison for the lens, from the features of one frame.
//
// The calibration was either made for this camera, or copied from another camera of the same type. Each case is a
// Gaussian prior on the lens's errors. A scene with depth shows which case holds and how large the errors are. A flat
// wall shows neither.
#pragma once

#include "localize/normal_equations.h"
#include "localize/observation_model.h"

namespace tellonav {

struct LensPosterior {
  /// The equations must have been solved and inverted, with `variance_factor` as the prior variance of the lens's
  /// terms.
  LensPosterior(const NormalEquations& equations, const double* solution, double variance_factor);

  /// The squared length of the lens's estimated error, in nominal sigmas. The estimate is first multiplied by the
  /// probability that the calibration is another camera's.
  double squared_error_sigmas = 0.0;
  double position_variance = 0.0;  ///< The position's variance from the lens error that remains.
};

}  // namespace tellonav
