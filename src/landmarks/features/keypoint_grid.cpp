#include "landmarks/features/keypoint_grid.h"

#include <numeric>

namespace tellonav {

// A counting sort.
void KeypointGrid::fill(std::span<const Feature> features, float scale) {
  const auto is_wanted = [&](const Feature& feature) { return scale == 0.0F || feature.scale == scale; };
  starts_.assign(side_ * side_ + 1, 0);
  for (const Feature& feature : features) {
    if (is_wanted(feature)) ++starts_[cell_of(feature.pixel)];
  }
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  entries_.resize(starts_.back());
  for (std::uint32_t i = 0; i < features.size(); ++i) {
    if (is_wanted(features[i])) entries_[--starts_[cell_of(features[i].pixel)]] = {features[i].pixel, i};
  }
}

}  // namespace tellonav
