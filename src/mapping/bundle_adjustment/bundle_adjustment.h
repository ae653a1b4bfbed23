// One joint adjustment of views, markers, points, lens, readout, mount and latency, with whichever priors there are.
#pragma once

#include "mapping/bundle_adjustment/bundle.h"

namespace tellonav::mapping {

struct AdjustOptions {
  int most_steps = 20;
  bool finds_sigmas = false;  ///< The rig's, the markers' and, if there are points, the frames'.
  bool holds_rig = false;
};

/// Moves the frames, the points, the markers that are not fixed and the rig's free terms, to fit the used detections,
/// the spots and the attitudes. The frames must be located. Throws std::runtime_error if the module that does it cannot
/// be loaded.
void adjust(const std::vector<SurveyFrame*>& frames, Bundle& bundle, const AdjustOptions& options);

/// Ceres and its libraries are slow to load, which `tellonav land` cannot afford, so they are in a module.
struct Adjuster {
  decltype(&mapping::adjust) adjust;
};

}  // namespace tellonav::mapping
