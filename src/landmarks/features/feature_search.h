#pragma once

#include <optional>
#include <span>

#include "landmarks/features/corners.h"
#include "landmarks/features/orb.h"
#include "landmarks/features/pyramid.h"

namespace tellonav {

struct Feature {
  Descriptor descriptor;
  Pixel pixel;  ///< In the whole frame.
  float scale;  ///< Of the level that it was found at.
};

/// Finds features all over a frame and at every scale. It keeps its buffers between calls; use it from one thread.
class FeatureSearch {
 public:
  /// About `wanted` of them, spread evenly. The result lasts until the next call.
  const std::vector<Feature>& find_all(Pyramid& pyramid, int wanted);

  /// The same, a level at a time.
  void clear();
  /// That level's share of `wanted`, which is found only once. It lasts until the next call.
  std::span<const Feature> add_level(Pyramid& pyramid, int index, int wanted);
  std::span<const Feature> features() const { return features_; }

 private:
  struct Ranked {
    Corner corner;
    float merit;
  };

  void rank_corners(const GreyView& image);

  CornerFinder corners_;
  std::vector<Ranked> ranked_;
  std::vector<Feature> features_;
  std::array<std::optional<std::pair<std::size_t, std::size_t>>, Pyramid::kLevels> found_;  // First, and count.
};

}  // namespace tellonav
