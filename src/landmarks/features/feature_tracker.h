#pragma once

#include <span>

#include "landmarks/features/corners.h"
#include "landmarks/features/feature_map.h"
#include "landmarks/features/pyramid.h"

namespace tellonav {

/// Looks for a fixed number of map points where a pose puts them: those that were good in the last frame, then new ones
/// from a slice of the map that moves on each time. So a frame costs the same in any map. Use it from one thread.
class FeatureTracker {
 public:
  enum class Reach { near, wide };

  /// The map must outlive the tracker.
  explicit FeatureTracker(const FeatureMap& map);

  /// The result lasts until the next call.
  const std::vector<FeatureMatch>& track(Pyramid& pyramid, const FeatureView& view, Reach reach);

  /// The points that it looked for.
  int tries() const { return tries_; }

  /// The matches that proved right, at that view. They are tried first from now on.
  void remember(std::span<const FeatureMatch> inliers, const FeatureView& view);
  void forget() { good_.clear(); }

 private:
  static constexpr int kColumns = 8;
  static constexpr int kRows = 6;
  static constexpr int kSpotsAcrossACell = 8;

  struct Memory {
    float size;                  // The map's, or else as it was last seen.
    std::uint32_t tried_in = 0;  // The last frame in which it was looked for.
  };

  void try_point(Pyramid& pyramid, const FeatureView& view, std::uint32_t point, int reach_px, int most_in_cell);

  const FeatureMap* map_;
  CornerFinder corners_;
  std::vector<Memory> memory_;
  std::vector<std::uint32_t> good_;
  std::vector<FeatureMatch> matches_;
  std::array<std::uint8_t, std::size_t{kColumns} * kRows> tries_in_cell_{};
  std::array<std::uint64_t, std::size_t{kColumns} * kRows> taken_spots_{};  // So that no corner counts twice.
  int tries_ = 0;
  int descriptors_ = 0;
  std::uint32_t cursor_ = 0;
  std::uint32_t frame_;
};

}  // namespace tellonav
