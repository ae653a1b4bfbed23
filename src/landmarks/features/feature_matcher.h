#pragma once

#include <span>

#include "landmarks/features/feature_map.h"
#include "landmarks/features/feature_search.h"

namespace tellonav {

/// Matches a whole frame's features to a map. It keeps its buffers between calls; use it from one thread.
class FeatureMatcher {
 public:
  /// Builds the index. The map must outlive the matcher.
  explicit FeatureMatcher(const FeatureMap& map);

  void clear() { unguided_.clear(); }
  /// With no pose, through the index, and with all such matches since clear(). The surest come first. The result lasts
  /// until the next call.
  const std::vector<FeatureMatch>& match_anywhere(std::span<const Feature> features);

  /// Pairs each feature with the points that are like it, and that `view` puts within reach of it.
  void pair_near(std::span<const Feature> features, const FeatureView& view, float reach_px);
  /// Each feature to the likest of those; with a `view`, of those that it puts within a few pixels.
  const std::vector<FeatureMatch>& match_paired(const FeatureView* view);

  /// Of that pairing: the features that had a point within a few pixels at all, whether it was like them or not.
  const std::vector<FeatureMatch>& contested() const { return contested_; }

 private:
  /// Points by a few bits of their descriptors. Like descriptors share a bucket in at least one of many such tables.
  struct Table {
    std::vector<std::uint8_t> bits;
    std::vector<std::uint32_t> starts;
    std::vector<std::uint32_t> points;

    std::uint32_t key(const Descriptor& descriptor) const;
  };
  struct Scored {
    FeatureMatch match;
    int score;  // Lower is better.
  };

  struct Pair {
    std::size_t feature;
    Scored scored;
  };
  struct Placed {
    Pixel pixel;
    std::size_t feature;
    bool contested;
  };

  std::optional<Scored> look_up(const Feature& feature);
  const std::vector<FeatureMatch>& best_first(std::vector<Scored>& all);

  const FeatureMap* map_;
  std::vector<Table> tables_;
  std::vector<std::uint32_t> compared_in_;  // By point: the last look-up that reached it.
  std::uint32_t look_ups_ = 0;
  std::vector<Placed> placed_;  // In the order of a grid's cells.
  std::vector<std::size_t> cell_starts_;
  std::vector<Pair> pairs_;
  std::vector<Scored> unguided_;
  std::vector<Scored> scored_;
  std::vector<FeatureMatch> matches_;
  std::vector<FeatureMatch> contested_;
};

}  // namespace tellonav
