// Locating frames in a map of natural features: tracking when there is a predicted pose, and relocalisation when there
// is none.
#pragma once

#include "landmarks/features/feature_tracker.h"
#include "localize/relocaliser.h"
#include "localize/timing.h"

namespace tellonav {

/// Use it from one thread.
class FeatureLocalizer {
 public:
  /// Both must outlive it.
  FeatureLocalizer(const FeatureMap& map, const SelfCalibration& self_calibration, Timing timing);
  FeatureLocalizer(const FeatureLocalizer&) = delete;
  FeatureLocalizer& operator=(const FeatureLocalizer&) = delete;

  /// The image and `markers` must last until the next frame. Markers that agree join each solve.
  void set_frame(const GreyView& image, const ShutterMotion& motion, std::span<const MarkerObservation> markers);
  /// Tracks the last frame's features, up to about twenty pixels from the prediction.
  Fix track(const Pose& predicted);
  /// In real time, a relocalisation goes on for as long as this is called for each frame. The frames are lost until it
  /// ends, and the newest is then tracked from its result.
  Fix relocalise();
  void reset();
  /// The pose fit of the last call to track() or relocalise().
  PoseFit& model() { return solver_.model(); }
  void sample(PointObservations& landmarks) const;
  const FeatureTracker& tracker() const { return tracker_; }
  Timing timing() const { return timing_; }
  Pyramid& pyramid() { return pyramid_; }

 private:
  const FeatureMap* map_;
  const Lens* lens_;
  Timing timing_;
  FeatureTracker tracker_;
  FeaturePoseSolver solver_;
  Relocaliser relocaliser_;
  /// A relocalisation of an older frame led to no valid pose of the newest, as in a fast turn. Until tracking works
  /// again, each frame is relocalised whole, whatever that costs.
  bool searches_at_once_ = false;

  // Of the present frame.
  Pyramid pyramid_;
  ShutterMotion motion_;
  std::span<const MarkerObservation> markers_;
  bool has_tracked_ = false;
  bool has_searched_ = false;
};

}  // namespace tellonav
