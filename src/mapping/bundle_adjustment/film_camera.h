#pragma once

#include "flight_log/recording.h"

namespace tellonav::mapping {

/// Reduces a film's frames to what a map of features is made from. Use it from one thread.
class FilmCamera {
 public:
  /// Some six frames a second are enough.
  bool wants(double time_s) const { return time_s >= due_s_; }
  /// Fills in the view's features, in the whole frame's pixels.
  void take(const GreyView& image, Recording::View& view);

 private:
  std::vector<Feature> features_of(const GreyView& image, int factor);

  Pyramid pyramid_;
  FeatureSearch search_;
  GreyImage shrunk_;
  GreyImage soft_;
  GreyImage turned_;
  double due_s_ = -1e9;
  double mirror_due_s_ = -1e9;
};

}  // namespace tellonav::mapping
