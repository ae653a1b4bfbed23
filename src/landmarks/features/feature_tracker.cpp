#include "landmarks/features/feature_tracker.h"

#include <Eigen/LU>
#include <algorithm>

namespace tellonav {
namespace {

constexpr std::size_t kMostPatches = 170;
constexpr int kEnoughPatches = 120;
constexpr int kFewPatches = 50;
constexpr int kMostInCell = 8;
constexpr int kMostInCellOfEnough = 3;
constexpr std::size_t kRoughPatches = 20;

constexpr int kRenewals = 8;
constexpr int kLeastNewTries = 12;
constexpr int kMostNewTries = 60;
constexpr int kTriesForFew = 130;
constexpr std::size_t kSlicePerTry = 100;
constexpr std::uint32_t kGuessedLevels = 5;
constexpr std::uint32_t kMostFramesUnrecognised = 45;
constexpr std::uint32_t kMostFramesUnfound = 1;
constexpr int kSolvedReachPx = 3;
constexpr float kSameCornerPx = 1.0F;

}  // namespace

FeatureTracker::FeatureTracker(const FeatureMap& map) : map_(&map) {
  memory_.reserve(map.points.size());
  for (const MapPoint& point : map.points) memory_.push_back({point.size});
  followed_.reserve(kMostPatches);
  matches_.reserve(kMostPatches + kTriesForFew);
}

void FeatureTracker::forget() {
  for (const Followed& followed : followed_) memory_[followed.match.point].followed_as = -1;
  followed_.clear();
}

std::pair<FeatureTracker::Cell*, std::uint64_t> FeatureTracker::spot_of(const Pixel& pixel) {
  const Eigen::Vector2i spot = pixel.cwiseProduct(spots_per_pixel_).cast<int>();
  return {&cells_[spot.y() / kSpotsAcrossACell * kColumns + spot.x() / kSpotsAcrossACell],
          std::uint64_t{1} << (spot.y() % kSpotsAcrossACell * kSpotsAcrossACell + spot.x() % kSpotsAcrossACell)};
}

void FeatureTracker::clear_cells(const Pyramid& pyramid) {
  cells_.fill({});
  spots_per_pixel_ = Pixel(kColumns, kRows).cwiseQuotient(pyramid.size()) * kSpotsAcrossACell;
}

bool FeatureTracker::has_room(const Pixel& pixel, int most_in_cell) {
  const auto [cell, spot] = spot_of(pixel);
  return cell->points < most_in_cell && (cell->taken_spots & spot) == 0;
}

void FeatureTracker::occupy(const Pixel& pixel) {
  const auto [cell, spot] = spot_of(pixel);
  ++cell->points;
  cell->taken_spots |= spot;
}

const std::vector<FeatureMatch>& FeatureTracker::find_roughly(Pyramid& pyramid, const FeatureView& view) {
  matches_.clear();
  clear_cells(pyramid);
  for (int most_in_cell = 1; most_in_cell <= 3; ++most_in_cell) {
    for (const Followed& followed : followed_) {
      if (!has_room(followed.match.pixel, most_in_cell)) continue;
      if (matches_.size() == kRoughPatches) return matches_;
      occupy(followed.match.pixel);
      const auto expected = view.project(map_->points[followed.match.point]);
      const auto found = expected ? followed.patch.find_roughly(pyramid, *expected + followed.miss) : std::nullopt;
      if (found) matches_.push_back({followed.match.point, *found - followed.miss, 1.0F});
    }
  }
  return matches_;
}

void FeatureTracker::try_new_points(Pyramid& pyramid, const FeatureView& view, int have, int most_tries, int reach_px) {
  const int last_try = tries_ + most_tries;
  const int most_in_cell = have < kEnoughPatches ? kMostInCell : kMostInCellOfEnough;
  for (auto left = std::min<std::size_t>(kSlicePerTry * most_tries, memory_.size()); left > 0 && tries_ < last_try;
       --left) {
    if (++cursor_ >= memory_.size()) cursor_ = 0;
    Memory& memory = memory_[cursor_];
    if (memory.followed_as >= 0 || frame_ - memory.tried_in < kFramesBeforeRetry) continue;
    auto expected = view.see(map_->points[cursor_], cursor_, memory.size);
    if (!expected || (memory.size == 0.0F && tried_many_)) continue;
    // An imported point does not say at what scale it was seen, so each try guesses another.
    if (memory.size == 0.0F) expected->scale = Pyramid::kScales[(frame_ + cursor_) % kGuessedLevels];
    if (!Recogniser::can_reach(pyramid, *expected) || !has_room(expected->pixel, most_in_cell)) continue;
    // A try counts against its cell, but only a find takes the spot.
    const auto [cell, spot] = spot_of(expected->pixel);
    ++tries_;
    ++cell->points;
    memory.tried_in = frame_;
    const auto found = recogniser_.find(pyramid, *expected, map_->descriptors[cursor_], reach_px);
    if (!found) continue;
    cell->taken_spots |= spot;
    matches_.push_back({cursor_, *found, expected->scale});
  }
}

const std::vector<FeatureMatch>& FeatureTracker::track(Pyramid& pyramid, const FeatureView& view) {
  ++frame_;
  matches_.clear();
  clear_cells(pyramid);
  tries_ = 0;
  for (const Followed& followed : followed_) {
    FeatureView::Jacobian by_point;
    const auto expected = view.project(map_->points[followed.match.point], &by_point);
    if (!expected) continue;
    ++tries_;
    const auto found = followed.patch.find(pyramid, *expected + followed.miss, by_point * followed.world_by_patch);
    if (!found || found->minCoeff() < 0.0F || (pyramid.size() - *found).minCoeff() < 1.0F) continue;
    matches_.push_back({followed.match.point, *found, followed.match.scale});
    occupy(*found);
  }
  tried_many_ = std::ssize(matches_) < kFewPatches;
  if (tried_many_) try_new_points(pyramid, view, 0, kTriesForFew, Recogniser::kMostReachPx);
  return matches_;
}

bool FeatureTracker::cut(Pyramid& pyramid, const FeatureView& view, const FeatureMatch& match,
                         Followed& followed) const {
  FeatureView::Jacobian by_point;
  const auto expected = view.project(map_->points[match.point], &by_point);
  if (!expected || !followed.patch.cut(pyramid, match.pixel, match.scale)) return false;
  followed.match = match;
  followed.miss = match.pixel - *expected;
  // The patch is taken to face the camera.
  followed.world_by_patch = by_point.transpose() * (by_point * by_point.transpose()).inverse();
  followed.recognised_in = followed.found_in = frame_;
  return true;
}

void FeatureTracker::follow(Pyramid& pyramid, const FeatureView& view, const FeatureMatch& match) {
  if (followed_.size() == kMostPatches) return;
  if (cut(pyramid, view, match, followed_.emplace_back())) {
    memory_[match.point].followed_as = static_cast<int>(followed_.size()) - 1;
  } else {
    followed_.pop_back();
  }
}

void FeatureTracker::remember(Pyramid& pyramid, std::span<const FeatureMatch> inliers, const FeatureView& view) {
  for (const FeatureMatch& match : inliers) {
    Memory& memory = memory_[match.point];
    const MapPoint& point = map_->points[match.point];
    if (point.size == 0.0F && (memory.size == 0.0F || memory.followed_as < 0))
      memory.size = match.scale * view.depth_of(point) / view.focal_px();
    if (memory.followed_as < 0) continue;
    Followed& followed = followed_[memory.followed_as];
    followed.match = match;
    followed.miss = match.pixel - view.project(point).value_or(match.pixel);
    followed.found_in = frame_;
    followed.patch.saw_at(pyramid, match.pixel);
  }
  clear_cells(pyramid);
  for (int i = 0; i < std::ssize(followed_);) {
    Followed& followed = followed_[i];
    if (frame_ - followed.found_in <= kMostFramesUnfound &&
        frame_ - followed.recognised_in <= kMostFramesUnrecognised) {
      occupy(followed.match.pixel);
      ++i;
      continue;
    }
    memory_[followed_.back().match.point].followed_as = i;
    memory_[followed.match.point].followed_as = -1;
    followed = followed_.back();
    followed_.pop_back();
  }
  // A relocalisation offers more than are needed, so every cell is served before any is crowded.
  for (const int most_in_cell : {1, kMostInCellOfEnough, kMostInCell}) {
    for (const FeatureMatch& match : inliers) {
      if (most_in_cell == kMostInCell && std::ssize(followed_) >= kEnoughPatches) return;
      if (memory_[match.point].followed_as >= 0) continue;
      if (!has_room(match.pixel, most_in_cell)) continue;
      follow(pyramid, view, match);
      occupy(match.pixel);
    }
  }
}

void FeatureTracker::renew(Pyramid& pyramid, const FeatureView& view) {
  if (tried_many_) return;
  for (int i = 0; i < kRenewals && !followed_.empty(); ++i) {
    if (++next_to_renew_ >= followed_.size()) next_to_renew_ = 0;
    Followed& followed = followed_[next_to_renew_];
    const std::uint32_t point = followed.match.point;
    auto match = view.see(map_->points[point], point, memory_[point].size);
    if (!match || followed.found_in != frame_) continue;
    match->pixel = followed.match.pixel;
    const auto found = recogniser_.find(pyramid, *match, map_->descriptors[point], kSolvedReachPx);
    if (!found) continue;
    // Two looks at one corner are better than one.
    const bool is_same = (*found - match->pixel).norm() < kSameCornerPx * match->scale;
    match->pixel += (is_same ? 0.5F : 1.0F) * (*found - match->pixel);
    cut(pyramid, view, *match, followed);
  }
  const int have = static_cast<int>(followed_.size());
  matches_.clear();
  try_new_points(pyramid, view, have, std::clamp(kLeastNewTries + kEnoughPatches - have, kLeastNewTries, kMostNewTries),
                 kSolvedReachPx);
  for (const FeatureMatch& match : matches_) follow(pyramid, view, match);
}

}  // namespace tellonav
