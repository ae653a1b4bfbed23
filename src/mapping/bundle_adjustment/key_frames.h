#pragma once

#include "mapping/bundle_adjustment/bundle.h"

namespace tellonav::mapping {

/// The few frames to adjust, of many in order of time: spread over the whole, with enough of each marker and of each
/// pair that is seen together. Each is the mean of a run of frames that are alike, at the time of the middle one.
///
/// Adjusting noisy frames one by one would not do as well. Whatever the model lacks of their noise pushes the lens
/// along its weakest direction, by as much in every frame, and a mean has little noise left.
std::vector<SurveyFrame> key_frames(const std::vector<SurveyFrame>& frames, int width_px, bool shaken);

}  // namespace tellonav::mapping
