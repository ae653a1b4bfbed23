// ORB feature extraction (Rublee et al.): FAST corners at each pyramid level, spread evenly over a grid, each with a
// descriptor.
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
  float scale;  ///< Of the pyramid level at which it was found.
};

/// Finds features all over a frame and at every scale. It keeps its buffers between calls; use it from one thread.
class FeatureSearch {
 public:
  /// About `wanted` of them, spread evenly. The result lasts until the next call.
  const std::vector<Feature>& find_all(Pyramid& pyramid, int wanted);

  /// To extract one level at a time, call clear() and then add_level() for each.
  void clear();
  /// That level's share of `wanted` features. A level is searched only once. The result lasts until the next call.
  std::span<const Feature> add_level(Pyramid& pyramid, int index, int wanted);
  std::span<const Feature> features() const { return features_; }

 private:
  struct Ranked {
    Corner corner;
    float strength;
  };

  void rank_corners(const GreyView& image);

  CornerFinder corners_;
  std::vector<Ranked> ranked_;
  std::vector<Feature> features_;
  std::array<std::optional<std::pair<std::size_t, std::size_t>>, Pyramid::kLevels> found_;  // First, and count.
};

}  // namespace tellonav
