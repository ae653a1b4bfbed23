// The pixels round a keypoint, which mapping keeps so that it can align the keypoints of one corner with each other.
#pragma once

#include "landmarks/features/feature_search.h"

namespace tellonav {

/// A square of the keypoint's pyramid level, stretched to the full contrast of four bits.
struct KeypointPatch {
  static constexpr int kSide = 14;
  static constexpr float kMiddle = 0.5F * (kSide - 1);

  /// The feature must have been found in this pyramid.
  static KeypointPatch cut(Pyramid& pyramid, const Feature& feature);

  int at(int x, int y) const { return (bytes[(y * kSide + x) / 2] >> (4 * (x % 2))) & 15; }

  std::array<std::uint8_t, kSide * kSide / 2> bytes;  ///< Row by row. The low half of a byte is the left pixel.
};

}  // namespace tellonav
