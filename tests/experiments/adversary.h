// A search for input on which the relaxation is not tight.
#pragma once

#include "experiments/methods.h"

namespace tellonav::experiments {

struct Hunt {
  std::string family;
  int tried = 0;
  int loose = 0;                ///< With a gap over kLooseGap.
  int loose_but_certified = 0;  ///< Any is a bug.
  double widest_gap = 0.0;      ///< The optimum less the bound, as a share of the points' spread.
  double widest_gap_by_csdp = 0.0;
  Matches widest;
};

inline constexpr double kLooseGap = 1e-5;

/// Climbs the gap from random starts: among a few points seen by a camera, then among symmetric scenes all around it.
std::vector<Hunt> hunt_for_gaps();

}  // namespace tellonav::experiments
