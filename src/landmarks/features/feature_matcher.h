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

  /// With no pose, through the index. The surest come first. The result lasts until the next call.
  const std::vector<FeatureMatch>& match_anywhere(std::span<const Feature> features);

  /// Each feature to the likest of the points that `view` puts near it.
  const std::vector<FeatureMatch>& match_near(std::span<const Feature> features, const FeatureView& view);

  /// Of that call: the features that had a point near them at all, whether it was like them or not.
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

  std::optional<Scored> look_up(const Feature& feature);
  const std::vector<FeatureMatch>& best_first();

  const FeatureMap* map_;
  std::vector<Table> tables_;
  std::vector<std::uint32_t> compared_in_;  // By point: the last look-up that reached it.
  std::uint32_t look_ups_ = 0;
  std::vector<std::uint32_t> by_row_;
  std::vector<Scored> scored_;
  std::vector<FeatureMatch> matches_;
  std::vector<FeatureMatch> contested_;
};

}  // namespace tellonav
