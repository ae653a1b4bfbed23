#pragma once

#include "landmarks/features/feature_matcher.h"
#include "landmarks/features/feature_tracker.h"
#include "localize/feature_pose.h"

namespace tellonav {

/// Locates frames in a map of features, doing no more work than the prediction needs. Use it from one thread.
class FeatureLocalizer {
 public:
  /// Both must outlive it.
  FeatureLocalizer(const FeatureMap& map, const SelfCalibration& self_calibration);

  /// The image and `markers` must last until the next frame. Markers that agree join each solve.
  void set_frame(const GreyView& image, const ShutterMotion& motion, std::span<const MarkerObservation> markers);
  /// Follows the last frame's features, up to about twenty pixels from the prediction.
  Fix track(const Pose& predicted);
  /// Searches the whole frame and the whole map, at as few scales as will do.
  Fix relocalise();
  void reset();
  /// As the last of those two left it.
  PoseFit& model() { return solver_.model(); }
  void sample(PointObservations& landmarks) const;

 private:
  /// Matches all the features so far near a rough pose, which `unguided_spots` of the view gave by themselves.
  Fix confirm(const Pose& rough, int unguided_spots, bool is_plain);

  const FeatureMap* map_;
  const Lens* lens_;
  Pyramid pyramid_;
  FeatureSearch search_;
  FeatureMatcher matcher_;
  FeatureTracker tracker_;
  FeaturePoseSolver solver_;
};

}  // namespace tellonav
