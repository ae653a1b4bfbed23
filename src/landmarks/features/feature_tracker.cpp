#include "landmarks/features/feature_tracker.h"

namespace tellonav {
namespace {

constexpr int kMostGoodTries = 150;
constexpr int kMostTries = 220;
constexpr int kMostWideTries = 90;
constexpr int kMostDescriptors = 700;
constexpr int kMostGoodInCell = 7;
constexpr int kMostTriesInCell = 9;
constexpr std::size_t kSlice = 6000;
constexpr std::uint32_t kFramesBeforeRetry = 12;
constexpr int kNearReachPx = 5;
constexpr int kWideReachPx = 26;
constexpr int kTrackingThreshold = 7;
constexpr int kMostBitsTracked = 66;
constexpr int kSureBits = 30;

}  // namespace

FeatureTracker::FeatureTracker(const FeatureMap& map) : map_(&map), frame_(kFramesBeforeRetry) {
  memory_.reserve(map.points.size());
  for (const MapPoint& point : map.points) memory_.push_back({point.size});
}

void FeatureTracker::try_point(Pyramid& pyramid, const FeatureView& view, std::uint32_t point, int reach_px,
                               int most_in_cell) {
  const auto seen = view.see(map_->points[point], point, memory_[point].size);
  if (!seen || seen->scale == 0.0F) return;
  const GreyView& frame = pyramid.level(0).sharp;
  const int spot_x =
      static_cast<int>(seen->pixel.x() * (kColumns * kSpotsAcrossACell) / static_cast<float>(frame.width));
  const int spot_y = static_cast<int>(seen->pixel.y() * (kRows * kSpotsAcrossACell) / static_cast<float>(frame.height));
  const int cell = spot_y / kSpotsAcrossACell * kColumns + spot_x / kSpotsAcrossACell;
  const auto spot = std::uint64_t{1} << (spot_y % kSpotsAcrossACell * kSpotsAcrossACell + spot_x % kSpotsAcrossACell);
  if (tries_in_cell_[cell] >= most_in_cell || (taken_spots_[cell] & spot) != 0) return;

  // Every second level will do, with the descriptor's pattern stretched to make up the difference.
  int index = 0;
  while (index + 2 < Pyramid::kLevels && seen->scale > Pyramid::kScales[index + 1]) index += 2;
  const Pyramid::Level& level = pyramid.level(index);
  const float stretch = seen->scale / Pyramid::kScales[index];
  const int margin = static_cast<int>(kOrbReachPx * stretch) + 1;
  const Eigen::Array2i at = ((seen->pixel.array() + 0.5F) / level.scale.array()).cast<int>();
  const Eigen::Array2i limit(level.sharp.width - margin, level.sharp.height - margin);
  if ((at < margin).any() || (at >= limit).any()) return;
  const int reach = static_cast<int>(static_cast<float>(reach_px) / Pyramid::kScales[index]) + 1;
  const Eigen::Array2i from = (at - reach).max(margin);
  const Eigen::Array2i size = (at + reach + 1).min(limit) - from;
  ++tries_;
  ++tries_in_cell_[cell];
  memory_[point].tried_in = frame_;

  const bool wide = reach_px == kWideReachPx;
  std::vector<Corner>& corners =
      corners_.find(level.sharp, from.x(), from.y(), size.x(), size.y(), (wide ? 2 : 1) * kTrackingThreshold);
  const auto rank = [&](const Corner& c) {
    return wide ? -c.score : (c.x - at.x()) * (c.x - at.x()) + (c.y - at.y()) * (c.y - at.y());
  };
  std::sort(corners.begin(), corners.end(), [&](const Corner& a, const Corner& b) { return rank(a) < rank(b); });
  corners.resize(std::min<std::size_t>(corners.size(), wide ? 12 : 3));
  const Corner* best = nullptr;
  int least = kMostBitsTracked + 1;
  for (const Corner& corner : corners) {
    if (least <= kSureBits) break;
    ++descriptors_;
    const int bits =
        bits_apart(describe_corner(level.sharp, level.blurred, corner.x, corner.y, stretch), map_->descriptors[point]);
    if (bits < least) {
      least = bits;
      best = &corner;
    }
  }
  if (best == nullptr) return;
  taken_spots_[cell] |= spot;
  matches_.push_back({point, level.to_frame(exact_place(level.sharp, *best)), seen->scale});
}

const std::vector<FeatureMatch>& FeatureTracker::track(Pyramid& pyramid, const FeatureView& view, Reach reach) {
  const bool wide = reach == Reach::wide;
  const int reach_px = wide ? kWideReachPx : kNearReachPx;
  matches_.clear();
  tries_in_cell_.fill(0);
  taken_spots_.fill(0);
  tries_ = descriptors_ = 0;
  const auto may_try = [&](int most) {
    return tries_ < (wide ? kMostWideTries : most) && descriptors_ < kMostDescriptors;
  };
  ++frame_;
  for (std::size_t i = 0; i < good_.size() && may_try(kMostGoodTries); ++i) {
    try_point(pyramid, view, good_[i], reach_px, wide ? 3 : kMostGoodInCell);
  }
  for (std::size_t i = std::min(kSlice, memory_.size()); i > 0 && may_try(kMostTries); --i) {
    if (++cursor_ >= memory_.size()) cursor_ = 0;
    if (frame_ - memory_[cursor_].tried_in < kFramesBeforeRetry) continue;
    try_point(pyramid, view, cursor_, reach_px, wide ? 4 : kMostTriesInCell);
  }
  return matches_;
}

void FeatureTracker::remember(std::span<const FeatureMatch> inliers, const FeatureView& view) {
  good_.clear();
  for (const FeatureMatch& match : inliers) {
    good_.push_back(match.point);
    const MapPoint& point = map_->points[match.point];
    if (point.size == 0.0F) memory_[match.point].size = match.scale * view.depth_of(point) / view.focal_px();
  }
}

}  // namespace tellonav
