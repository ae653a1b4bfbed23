// Chooses the map points that a frame's features are matched with: by locality-sensitive hashing when there is no pose,
// and by projection when there is one (guided matching).
#pragma once

#include <span>

#include "landmarks/features/feature_map.h"
#include "landmarks/features/keypoint_grid.h"

namespace tellonav {

/// It keeps its buffers between calls; use it from one thread.
class FeatureMatcher {
 public:
  /// Builds the index. The map must outlive the matcher.
  explicit FeatureMatcher(const FeatureMap& map);

  void clear() { unguided_.clear(); }
  /// Matches without a pose. The result also has the matches of earlier calls since clear(), with the most distinctive
  /// first. It lasts until the next call.
  const std::vector<FeatureMatch>& match_anywhere(std::span<const Feature> features);

  /// Finds the candidates for guided matching: for each feature, the points that have a similar descriptor and that
  /// `view` projects to within `reach_px` of it.
  void pair_near(std::span<const Feature> features, const FeatureView& view, float reach_px);
  /// Matches each feature to its most similar candidate. With a `view`, only candidates that it projects to within a
  /// few pixels count.
  const std::vector<FeatureMatch>& match_paired(const FeatureView* view);

  /// The features to within a few pixels of which pair_near() projected some point, whether or not the descriptors were
  /// similar. At a correct pose, many of these should match.
  const std::vector<FeatureMatch>& expected_features() const { return expected_; }

 private:
  /// A hash table of the points, keyed by a few bits of their descriptors. Two similar descriptors probably share a
  /// bucket in at least one of many such tables.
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

  std::optional<Scored> look_up(const Feature& feature);
  const std::vector<FeatureMatch>& best_first(std::vector<Scored>& all);

  const FeatureMap* map_;
  std::vector<Table> tables_;
  std::vector<std::uint32_t> listed_in_;  // For each point: the last call of best_first() that listed it.
  std::uint32_t listings_ = 0;
  KeypointGrid grid_;
  std::vector<std::uint8_t> is_expected_;  // For each feature: whether it is in expected_.
  std::vector<Pair> pairs_;
  std::vector<Scored> unguided_;
  std::vector<Scored> scored_;
  std::vector<FeatureMatch> matches_;
  std::vector<FeatureMatch> expected_;
};

}  // namespace tellonav
