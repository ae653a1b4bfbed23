// ORB feature extraction (Rublee et al.): FAST corners at each pyramid level, spread evenly over a grid, each with a
// descriptor.
#pragma once

#include <optional>
#include <span>

#include "landmarks/features/corners.h"
#include "landmarks/features/feature.h"
#include "landmarks/features/pyramid.h"

namespace tellonav {

/// Chooses corners all over one level of a pyramid: the strongest, but few from any one cell of a grid.
class CornerSelector {
 public:
  static int cells_of(const GreyView& image);

  /// After this, an image of that size needs no allocation.
  void reserve(const GreyView& image);
  void clear() { ranked_.clear(); }
  /// Returns how many corners were detected in the cell.
  int add_cell(const GreyView& image, int cell);
  void keep_strongest(int count);

  int size() const { return static_cast<int>(ranked_.size()); }
  const Corner& operator[](int i) const { return ranked_[i].corner; }

 private:
  struct Ranked {
    Corner corner;
    float strength;
  };

  CornerFinder corners_;
  std::vector<Ranked> ranked_;
};

/// `scale` is the level's nominal one.
Feature feature_at(const Pyramid::Level& level, const Corner& corner, float scale);

/// Finds features all over a frame and at every scale. It keeps its buffers between calls; use it from one thread.
class FeatureSearch {
 public:
  /// About `wanted` of them, spread evenly. The result lasts until the next call.
  const std::vector<Feature>& find_all(Pyramid& pyramid, int wanted);

  /// To extract one level at a time, call clear() and then add_level() for each.
  void clear();
  /// How many of `wanted` features are looked for at this level.
  static int share_of(int index, int wanted);
  /// That level's share of `wanted` features. A level is searched only once. The result lasts until the next call.
  std::span<const Feature> add_level(Pyramid& pyramid, int index, int wanted);
  std::span<const Feature> features() const { return features_; }

 private:
  CornerSelector selector_;
  std::vector<Feature> features_;
  std::array<std::optional<std::pair<std::size_t, std::size_t>>, Pyramid::kLevels> found_;  // First, and count.
};

}  // namespace tellonav
