// Chooses the keyframes of a bundle adjustment of markers.
#pragma once

#include "mapping/bundle_adjustment/bundle.h"

namespace tellonav::mapping {

/// Reduces many frames, in order of time, to a few. They are spread over the whole sequence, with enough views of each
/// marker and of each pair that appears together. Each is the mean of a run of similar frames, at the time of the
/// middle one. Averaging matters: any part of the noise that the model lacks biases the lens in the same way in every
/// frame, and a mean has little noise left.
std::vector<SurveyFrame> select_keyframes(const std::vector<SurveyFrame>& frames, int width_px, bool models_vibration);

}  // namespace tellonav::mapping
