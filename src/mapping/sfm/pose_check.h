// Checks poses that a user gave against the pictures themselves, by the epipolar constraint.
//
// Guided matching finds matches for any poses, even wrong ones. So pairs of views are matched by descriptors alone,
// and each reading of the poses is scored by the share of those matches that it explains.
#pragma once

#include <span>

#include "flight_log/recording.h"
#include "geometry/calibration.h"
#include "mapping/messages.h"

namespace tellonav::mapping {

/// One for each view. A view may have none.
using ViewPoses = std::vector<std::optional<Pose>>;

/// The views whose poses come from one file. All four have one entry for each.
struct PosedViews {
  std::span<const Recording::View> views;
  std::span<const Calibration> lenses;
  std::span<const std::optional<Pose>> poses;
  std::span<const std::optional<Pose>> at_steady_rate;  ///< The poses if a video's frame i is at i / fps.
};

/// The poses that fit the pictures: those given; or, with a warning, those in the one other convention that clearly
/// fits. `source` names the poses in messages.
/// Throws InputError if the pictures contradict them.
ViewPoses poses_that_fit(const PosedViews& input, const std::string& source, const Messages& messages);

}  // namespace tellonav::mapping
