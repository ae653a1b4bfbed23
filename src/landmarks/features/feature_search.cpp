#include "landmarks/features/feature_search.h"

namespace tellonav {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr int kCellPx = 36;
constexpr int kStrongThreshold = 16;  // FAST's threshold, in grey levels.
constexpr int kFaintThreshold = 7;    // For a cell in which that finds fewer than two corners.
constexpr std::size_t kMaxInACell = 8;
constexpr float kCrowdingPenalty = 0.3F;  // Within a cell, each further corner's strength is multiplied by this again.

int cells_along(int side_px) { return (side_px - 2 * kOrbReachPx + kCellPx - 1) / kCellPx; }

}  // namespace

int CornerSelector::cells_of(const GreyView& image) { return cells_along(image.width) * cells_along(image.height); }

void CornerSelector::reserve(const GreyView& image) {
  corners_.reserve(kCellPx);
  ranked_.reserve(kMaxInACell * cells_of(image) + kCellPx * kCellPx / 4);  // No two corners are neighbours.
}

int CornerSelector::add_cell(const GreyView& image, int cell) {
  const int left = kOrbReachPx + kCellPx * (cell % cells_along(image.width));
  const int top = kOrbReachPx + kCellPx * (cell / cells_along(image.width));
  const auto find = [&](int threshold) {
    return &corners_.find(image, left, top, std::min(kCellPx, image.width - kOrbReachPx - left),
                          std::min(kCellPx, image.height - kOrbReachPx - top), threshold);
  };
  const std::vector<Corner>* found = find(kStrongThreshold);
  if (found->size() < 2) found = find(kFaintThreshold);
  const std::size_t first = ranked_.size();
  for (const Corner& corner : *found) {
    if (const float strength = corner_strength(image, corner); strength > 0.0F) ranked_.push_back({corner, strength});
  }
  std::sort(ranked_.begin() + static_cast<std::ptrdiff_t>(first), ranked_.end(),
            [](const Ranked& a, const Ranked& b) { return a.strength > b.strength; });
  ranked_.resize(std::min(ranked_.size(), first + kMaxInACell));
  float share = 1.0F;
  for (std::size_t i = first; i < ranked_.size(); ++i, share *= kCrowdingPenalty) ranked_[i].strength *= share;
  return static_cast<int>(found->size());
}

void CornerSelector::keep_strongest(int count) {
  count = std::min(count, size());
  std::nth_element(ranked_.begin(), ranked_.begin() + count, ranked_.end(),
                   [](const Ranked& a, const Ranked& b) { return a.strength > b.strength; });
  ranked_.resize(count);
}

Feature feature_at(const Pyramid::Level& level, const Corner& corner, float scale) {
  return {describe_corner(level.sharp, level.blurred, corner.x, corner.y),
          level.to_frame(subpixel_position(level.sharp, corner)), scale};
}

int FeatureSearch::share_of(int index, int wanted) {
  // One over the sum of 1 / scale, so that the levels' shares add up to one.
  constexpr float kFirstLevelsShare = 0.217F;
  return static_cast<int>(static_cast<float>(wanted) * kFirstLevelsShare / Pyramid::kScales[index]);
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
  selector_.clear();
  for (int cell = 0; cell < CornerSelector::cells_of(level.sharp); ++cell) selector_.add_cell(level.sharp, cell);
  selector_.keep_strongest(share_of(index, wanted));
  found.emplace(features_.size(), selector_.size());
  for (int i = 0; i < selector_.size(); ++i) features_.push_back(feature_at(level, selector_[i], scale));
  return features().last(selector_.size());
}

const std::vector<Feature>& FeatureSearch::find_all(Pyramid& pyramid, int wanted) {
  clear();
  for (int index = 0; index < Pyramid::kLevels; ++index) add_level(pyramid, index, wanted);
  return features_;
}

}  // namespace tellonav
