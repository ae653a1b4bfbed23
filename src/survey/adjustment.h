// One joint adjustment of views, markers, lens, readout, mount and latency, with whichever priors there are.
#pragma once

#include "survey/bundle.h"

namespace tellonav::mapping {

struct AdjustOptions {
  int most_steps = 20;
  bool finds_sigmas = false;  ///< The rig's, and the markers' variances.
};

/// Moves the frames, the markers that are not fixed and the rig's free terms, to fit the used sightings and the
/// attitudes. The frames must be located. Throws std::runtime_error if the module that does it cannot be loaded.
void adjust(const std::vector<SurveyFrame*>& frames, Bundle& bundle, const AdjustOptions& options);

/// Ceres and its libraries are slow to load, which `tellonav land` cannot afford, so they are in a module.
struct Adjuster {
  decltype(&mapping::adjust) adjust;
};

}  // namespace tellonav::mapping
