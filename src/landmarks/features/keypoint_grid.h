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

  /// The grid is 64 cells wide and high. Keypoints beyond that go into the outermost cells.
  explicit KeypointGrid(float cell_px) : cells_per_px_(1.0F / cell_px) {}

  /// With a `scale` other than zero, it takes only the features of that pyramid level.
  void fill(std::span<const Feature> features, float scale = 0.0F);

  /// Visits the keypoints of every cell that the box touches, so some of them are outside the box.
  template <typename Visit>
  void for_each_near(const Pixel& low, const Pixel& high, Visit visit) const {
    const int columns = index_of(high.x()) + 1 - index_of(low.x());
    for (int cell = cell_of(low), last = cell_of(high); cell <= last; cell += kSide) {
      for (const Entry& entry : std::span(entries_).subspan(starts_[cell], starts_[cell + columns] - starts_[cell]))
        visit(entry);
    }
  }

 private:
  static constexpr int kSide = 64;

  int index_of(float px) const { return std::clamp(static_cast<int>(px * cells_per_px_), 0, kSide - 1); }
  int cell_of(const Pixel& pixel) const { return index_of(pixel.y()) * kSide + index_of(pixel.x()); }

  float cells_per_px_;
  std::vector<Entry> entries_;         // Sorted by cell.
  std::vector<std::uint32_t> starts_;  // For each cell, the index of its first entry.
};

}  // namespace tellonav
