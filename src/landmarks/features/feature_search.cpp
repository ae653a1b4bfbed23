#include "landmarks/features/feature_search.h"

namespace tellonav {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr int kCellPx = 36;
constexpr int kStrongThreshold = 16;  // FAST's threshold, in grey levels.
constexpr int kFaintThreshold = 7;    // For a cell in which that finds fewer than two corners.
constexpr std::size_t kMaxInACell = 8;
constexpr float kCrowdingPenalty = 0.3F;  // Within a cell, each further corner's strength is multiplied by this again.

}  // namespace

void FeatureSearch::rank_corners(const GreyView& image) {
  ranked_.clear();
  for (int top = kOrbReachPx; top < image.height - kOrbReachPx; top += kCellPx) {
    for (int left = kOrbReachPx; left < image.width - kOrbReachPx; left += kCellPx) {
      const auto find = [&](int threshold) {
        return &corners_.find(image, left, top, std::min(kCellPx, image.width - kOrbReachPx - left),
                              std::min(kCellPx, image.height - kOrbReachPx - top), threshold);
      };
      const std::vector<Corner>* found = find(kStrongThreshold);
      if (found->size() < 2) found = find(kFaintThreshold);
      const std::size_t first = ranked_.size();
      for (const Corner& corner : *found) {
        if (const float strength = corner_strength(image, corner); strength > 0.0F)
          ranked_.push_back({corner, strength});
      }
      std::sort(ranked_.begin() + static_cast<std::ptrdiff_t>(first), ranked_.end(),
                [](const Ranked& a, const Ranked& b) { return a.strength > b.strength; });
      ranked_.resize(std::min(ranked_.size(), first + kMaxInACell));
      float share = 1.0F;
      for (std::size_t i = first; i < ranked_.size(); ++i, share *= kCrowdingPenalty) ranked_[i].strength *= share;
    }
  }
}

void FeatureSearch::clear() {
  features_.clear();
  found_ = {};
}

std::span<const Feature> FeatureSearch::add_level(Pyramid& pyramid, int index, int wanted) {
  auto& found = found_[index];
  if (found) return features().subspan(found->first, found->second);
  const float scale = Pyramid::kScales[index];
  if (pyramid.size().minCoeff() <= 2 * kOrbReachPx * scale) return {};
  const Pyramid::Level& level = pyramid.level(index);
  rank_corners(level.sharp);
  // One over the sum of 1 / scale, so that the levels' shares add up to one.
  constexpr float kFirstLevelsShare = 0.217F;
  const auto count = std::min<std::ptrdiff_t>(
      std::ssize(ranked_), static_cast<std::ptrdiff_t>(static_cast<float>(wanted) * kFirstLevelsShare / scale));
  std::nth_element(ranked_.begin(), ranked_.begin() + count, ranked_.end(),
                   [](const Ranked& a, const Ranked& b) { return a.strength > b.strength; });
  found.emplace(features_.size(), count);
  for (std::ptrdiff_t i = 0; i < count; ++i) {
    const Corner& corner = ranked_[i].corner;
    features_.push_back({describe_corner(level.sharp, level.blurred, corner.x, corner.y),
                         level.to_frame(subpixel_position(level.sharp, corner)), scale});
  }
  return features().last(count);
}

const std::vector<Feature>& FeatureSearch::find_all(Pyramid& pyramid, int wanted) {
  clear();
  for (int index = 0; index < Pyramid::kLevels; ++index) add_level(pyramid, index, wanted);
  return features_;
}

}  // namespace tellonav
