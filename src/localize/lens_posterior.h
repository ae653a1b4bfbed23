#pragma once

#include "localize/normal_equations.h"
#include "localize/observation_model.h"

namespace tellonav {

/// What one frame's features say of the lens. A calibration is either careful or another unit's. Depth in the scene
/// tells which, and then how far out it is; a flat wall leaves both open.
struct LensPosterior {
  /// The equations have been solved and inverted, with the lens's terms of variance `size`.
  LensPosterior(const NormalEquations& equations, const double* solution, double size);

  double shown_squares = 0.0;      ///< Of its terms' errors, so far as it is sure of them.
  double position_variance = 0.0;  ///< From all that the solve left of the lens's error.
};

}  // namespace tellonav
