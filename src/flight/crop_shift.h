// A stabiliser that shifts a crop moves the picture as the drone pitches. In front of a flat wall that looks like a
// climb, and no single frame can tell the two apart. The shift is therefore modelled as a weighted sum of a few
// functions of the pitch. The height's filter learns the weights, because a drone cannot really climb so suddenly.
#pragma once

#include <Eigen/Core>

#include "flight/ring.h"

namespace tellonav {

class CropShiftModel {
 public:
  static constexpr int kTerms = 3;
  using Terms = Eigen::Matrix<double, kTerms, 1>;

  void on_pitch(double time_s, double pitch_rad);
  /// The functions of the pitch at that time, in radians. They are scaled so that each weight's prior sigma is one.
  /// They are zero if the pitch is not known.
  Terms terms_at(double time_s) const;

 private:
  struct Sample {
    double time_s = 0.0;
    double pitch_rad = 0.0;
    double smooth_pitch_rad = 0.0;
  };
  Ring<Sample, 16> samples_;
};

}  // namespace tellonav
