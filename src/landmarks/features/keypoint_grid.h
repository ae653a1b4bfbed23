// A uniform grid over an image, to find the keypoints inside a box without visiting the others.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "landmarks/features/feature_search.h"

namespace tellonav {

/// It keeps its buffers when it is filled again.
class KeypointGrid {
 public:
  struct Entry {
    Pixel pixel;
    std::uint32_t feature;  ///< Its index among the features that were given.
  };

  /// A box of cells.
  struct Cells {
    int first;
    int last_row_start;
    int columns;
  };

  /// The grid is `side` cells wide and high. Keypoints beyond that go into the outermost cells.
  explicit KeypointGrid(float cell_px, int side = 64) : cells_per_px_(1.0F / cell_px), side_(side) {}

  /// With a `scale` other than zero, it takes only the features of that pyramid level.
  void fill(std::span<const Feature> features, float scale = 0.0F);

  /// Those that a box touches.
  Cells cells_of(const Pixel& low, const Pixel& high) const {
    const int left = index_of(low.x());
    return {index_of(low.y()) * side_ + left, index_of(high.y()) * side_ + left, index_of(high.x()) + 1 - left};
  }
  template <typename Visit>
  void for_each_in(const Cells& cells, Visit visit) const {
    for (int cell = cells.first; cell <= cells.last_row_start; cell += side_) {
      const Entry* end = entries_.data() + starts_[cell + cells.columns];
      for (const Entry* entry = entries_.data() + starts_[cell]; entry != end; ++entry) visit(*entry);
    }
  }
  /// Visits the keypoints of every cell that the box touches, so some of them are outside the box.
  template <typename Visit>
  void for_each_near(const Pixel& low, const Pixel& high, Visit visit) const {
    for_each_in(cells_of(low, high), visit);
  }

 private:
  int index_of(float px) const { return std::clamp(static_cast<int>(px * cells_per_px_), 0, side_ - 1); }
  int cell_of(const Pixel& pixel) const { return index_of(pixel.y()) * side_ + index_of(pixel.x()); }

  float cells_per_px_;
  int side_;
  std::vector<Entry> entries_;         // Sorted by cell.
  std::vector<std::uint32_t> starts_;  // For each cell, the index of its first entry.
};

}  // namespace tellonav
