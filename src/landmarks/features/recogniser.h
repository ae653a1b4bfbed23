#pragma once

#include "landmarks/features/corners.h"
#include "landmarks/features/feature_map.h"
#include "landmarks/features/pyramid.h"

namespace tellonav {

/// Looks for one descriptor near one place. It scales and blurs only the pixels there. Use it from one thread.
class Recogniser {
 public:
  static constexpr int kMostReachPx = 5;

  /// Whether a descriptor there lies within the frame.
  static bool can_reach(const Pyramid& pyramid, const FeatureMatch& expected);

  /// The corner that looks most like `wanted`, if any does. The reach is in pixels of the frame.
  std::optional<Pixel> find(Pyramid& pyramid, const FeatureMatch& expected, const Descriptor& wanted, int reach_px);

 private:
  static constexpr int kMostSidePx = 80;

  CornerFinder corners_;
  std::array<std::uint8_t, std::size_t{kMostSidePx} * kMostSidePx> blurred_{};
  std::array<std::uint8_t, std::size_t{8} * (kMostSidePx + 8)> rows_{};
};

}  // namespace tellonav
