// Bundle adjustment: one nonlinear least-squares fit of the camera poses, markers, points, lens, readout time, mount
// and latency.
#pragma once

#include "mapping/bundle_adjustment/bundle.h"

namespace tellonav::mapping {

struct AdjustOptions {
  int max_iterations = 20;
  bool finds_sigmas = false;  ///< Of the rig, the markers and, if there are points, the frames.
  bool holds_rig = false;
  /// For a start that is near the solution. It converges further, and its loss gives distant keypoints next to no
  /// weight.
  bool is_precise = false;
};

/// Adjusts the frames, the points, the markers that are not fixed and the rig's free terms, to fit the used detections,
/// the keypoints and the attitudes. Every frame must have a pose.
void adjust(const std::vector<SurveyFrame*>& frames, Bundle& bundle, const AdjustOptions& options);

}  // namespace tellonav::mapping
