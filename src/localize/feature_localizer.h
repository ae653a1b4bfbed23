// Locating frames in a map of natural features: tracking when there is a predicted pose, and relocalisation when there
// is none.
#pragma once

#include "landmarks/features/feature_matcher.h"
#include "landmarks/features/feature_tracker.h"
#include "localize/feature_pose.h"

namespace tellonav {

/// Use it from one thread.
class FeatureLocalizer {
 public:
  /// Both must outlive it.
  FeatureLocalizer(const FeatureMap& map, const SelfCalibration& self_calibration);

  /// The image and `markers` must last until the next frame. Markers that agree join each solve.
  void set_frame(const GreyView& image, const ShutterMotion& motion, std::span<const MarkerObservation> markers);
  /// Tracks the last frame's features, up to about twenty pixels from the prediction.
  Fix track(const Pose& predicted);
  /// Matches the whole frame against the whole map, using as few pyramid levels as it needs.
  Fix relocalise();
  void reset();
  /// The pose fit of the last call to track() or relocalise().
  PoseFit& model() { return solver_.model(); }
  void sample(PointObservations& landmarks) const;
  const FeatureTracker& tracker() const { return tracker_; }
  Pyramid& pyramid() { return pyramid_; }

 private:
  /// Verifies a rough pose by guided matching. `unguided_cells` is count_occupied_cells() of the matches that gave it.
  Fix confirm(const Pose& rough, int unguided_cells, bool is_unambiguous);

  const FeatureMap* map_;
  const Lens* lens_;
  Pyramid pyramid_;
  FeatureSearch search_;
  FeatureMatcher matcher_;
  FeatureTracker tracker_;
  FeaturePoseSolver solver_;
};

}  // namespace tellonav
