#pragma once

#include "landmarks/features/feature_matcher.h"
#include "landmarks/features/feature_tracker.h"
#include "localize/feature_pose.h"

namespace tellonav {

/// Locates frames in a map of features, doing no more work than the prediction needs. Use it from one thread.
class FeatureLocalizer {
 public:
  /// Both must outlive it.
  FeatureLocalizer(const FeatureMap& map, const Mender& mender);

  /// The image and `markers` must last until the next frame. Markers that agree join each solve.
  void set_frame(const GreyView& image, const ShutterMotion& motion, std::span<const MarkerSight> markers);
  /// Looks close to the prediction, and then further from it.
  Fix track(const Pose& predicted);
  /// Searches the whole frame and the whole map.
  Fix relocalise();
  void reset();
  /// As the last of those two left it.
  PoseFit& model() { return solver_.model(); }

 private:
  Fix track_once(const Pose& predicted, FeatureTracker::Reach reach);
  void remember(const Fix& fix);

  const Lens* lens_;
  Pyramid pyramid_;
  FeatureSearch search_;
  FeatureMatcher matcher_;
  FeatureTracker tracker_;
  FeaturePoseSolver solver_;
  int last_inliers_ = 0;  // Of the last frame, if it was tracked.
};

}  // namespace tellonav
