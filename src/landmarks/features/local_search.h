// Guided matching of a single map point: a search for its descriptor near its predicted pixel.
#pragma once

#include "landmarks/features/corners.h"
#include "landmarks/features/feature_map.h"
#include "landmarks/features/pyramid.h"

namespace tellonav {

/// It scales and blurs only the pixels near the prediction. Use it from one thread.
class LocalSearch {
 public:
  static constexpr int kMaxReachPx = 5;

  LocalSearch() { corners_.reserve(2 * kMaxReachPx + 1); }

  /// Whether a descriptor there lies within the frame.
  static bool can_reach(const Pyramid& pyramid, const FeatureMatch& expected);

  /// The corner that looks most like `wanted`, if any does. The reach is in pixels of the frame.
  std::optional<Pixel> find(Pyramid& pyramid, const FeatureMatch& expected, const Descriptor& wanted, int reach_px);

 private:
  static constexpr int kMaxSidePx = 80;

  CornerFinder corners_;
  std::array<std::uint8_t, std::size_t{kMaxSidePx} * kMaxSidePx> blurred_{};
  std::array<std::uint8_t, std::size_t{8} * (kMaxSidePx + 8)> rows_{};
};

}  // namespace tellonav
