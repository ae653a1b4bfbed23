// Feature extraction for mapping.
#pragma once

#include "flight_log/recording.h"

namespace tellonav::mapping {

/// Reduces frames to the ORB features that a map is made from. Use it from one thread.
class FeatureExtractor {
 public:
  /// With `is_tracked`, the poses will be estimated from these features. It then smooths each frame, and also extracts
  /// the features of a
  /// mirrored copy of some frames, for diagnose(). Otherwise it extracts features just as a flight does.
  explicit FeatureExtractor(bool is_tracked = true) : is_tracked_(is_tracked) {}

  /// Whether enough time has passed since the last frame that it took. About six frames a second are enough.
  bool wants(double time_s) const { return time_s >= due_s_; }
  /// Fills in the view's features, in the whole frame's pixels.
  void take(const GreyView& image, Recording::View& view);

 private:
  std::vector<Feature> features_of(const GreyView& image, int factor, std::vector<KeypointPatch>* patches);

  bool is_tracked_;
  Pyramid pyramid_;
  FeatureSearch search_;
  GreyImage shrunk_;
  GreyImage soft_;
  GreyImage turned_;
  double due_s_ = -1e9;
  double mirror_due_s_ = -1e9;
};

}  // namespace tellonav::mapping
