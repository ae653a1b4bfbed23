// A stabiliser that shifts a crop gives each frame a principal point of its own. One that re-projects the picture does
// not, and the pose then says all. This tells the two apart, by estimating the variance of the shifts.
#pragma once

#include <functional>

#include "mapping/bundle_adjustment/bundle.h"

namespace tellonav::mapping {

/// Sets the bundle's crop_shift_sigmas_px, which stay zero unless the frames show shifts. `adjust` runs a bundle
/// adjustment of these frames. It removes their attitudes, which were fitted to poses that ignored the shifts.
/// Returns whether there are shifts. If not, the caller should go on from the frames as they were before.
bool find_crop_shifts(const std::vector<SurveyFrame*>& frames, Bundle& bundle, const std::function<void()>& adjust);

}  // namespace tellonav::mapping
