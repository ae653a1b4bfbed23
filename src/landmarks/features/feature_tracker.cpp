#include "landmarks/features/feature_tracker.h"

#include <Eigen/LU>
#include <algorithm>

namespace tellonav {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr std::size_t kMaxPatches = 170;  // This and the numbers of tries bound the instructions that a frame takes.
constexpr int kEnoughPatches = 120;
constexpr int kFewPatches = 50;
constexpr int kMaxInCell = 8;
constexpr int kMaxInCellOfEnough = 3;
constexpr std::size_t kRoughPatches = 16;

constexpr int kRenewals = 5;  // The tracked points that each frame recognises again.
constexpr int kMinNewTries = 9;
constexpr int kMaxNewTries = 60;
constexpr int kTriesForFew = 130;          // The new points to try when under kFewPatches were found.
constexpr std::size_t kSlicePerTry = 100;  // The map points that may be examined for each try.
constexpr std::uint32_t kGuessedLevels = 5;
constexpr std::uint32_t kMaxFramesUnrecognised = 45;
constexpr std::uint32_t kMaxFramesUnfound = 1;
constexpr int kSolvedReachPx = 3;  // The search radius once the frame's pose is solved.
constexpr float kSameCornerPx = 1.0F;

}  // namespace

FeatureTracker::FeatureTracker(const FeatureMap& map) : map_(&map) {
  states_.reserve(map.points.size());
  for (const MapPoint& point : map.points) states_.push_back({point.size});
  tracked_.reserve(kMaxPatches);
  matches_.reserve(kMaxPatches + kTriesForFew);
  searches_.reserve(kMaxNewTries);
}

void FeatureTracker::forget() {
  for (const TrackedPatch& tracked : tracked_) states_[tracked.match.point].tracked_as = -1;
  tracked_.clear();
}

std::pair<FeatureTracker::Cell*, std::uint64_t> FeatureTracker::subcell_of(const Pixel& pixel) {
  const Eigen::Vector2i subcell = pixel.cwiseProduct(subcells_per_pixel_).cast<int>();
  return {&cells_[subcell.y() / kSubcellsAcross * kColumns + subcell.x() / kSubcellsAcross],
          std::uint64_t{1} << (subcell.y() % kSubcellsAcross * kSubcellsAcross + subcell.x() % kSubcellsAcross)};
}

void FeatureTracker::clear_cells(const Pyramid& pyramid) {
  cells_.fill({});
  subcells_per_pixel_ = Pixel(kColumns, kRows).cwiseQuotient(pyramid.size()) * kSubcellsAcross;
}

bool FeatureTracker::has_room(const Pixel& pixel, int most_in_cell) {
  const auto [cell, subcell] = subcell_of(pixel);
  return cell->points < most_in_cell && (cell->taken_subcells & subcell) == 0;
}

void FeatureTracker::occupy(const Pixel& pixel) {
  const auto [cell, subcell] = subcell_of(pixel);
  ++cell->points;
  cell->taken_subcells |= subcell;
}

const std::vector<FeatureMatch>& FeatureTracker::find_roughly(Pyramid& pyramid, const FeatureView& view) {
  matches_.clear();
  clear_cells(pyramid);
  for (int most_in_cell = 1; most_in_cell <= 3; ++most_in_cell) {
    for (const TrackedPatch& tracked : tracked_) {
      if (!has_room(tracked.match.pixel, most_in_cell)) continue;
      if (matches_.size() == kRoughPatches) return matches_;
      occupy(tracked.match.pixel);
      const auto expected = view.project(map_->points[tracked.match.point]);
      const auto found = expected ? tracked.patch.find_roughly(pyramid, *expected + tracked.residual) : std::nullopt;
      if (found) matches_.push_back({tracked.match.point, *found - tracked.residual, 1.0F});
    }
  }
  return matches_;
}

void FeatureTracker::try_new_points(Pyramid& pyramid, const FeatureView& view, int have, int most_tries, int reach_px) {
  const int last_try = tries_ + most_tries;
  const int most_in_cell = have < kEnoughPatches ? kMaxInCell : kMaxInCellOfEnough;
  for (auto left = std::min<std::size_t>(kSlicePerTry * most_tries, states_.size()); left > 0 && tries_ < last_try;
       --left) {
    if (++cursor_ >= states_.size()) cursor_ = 0;
    PointState& state = states_[cursor_];
    if (state.tracked_as >= 0 || frame_ - state.tried_in < kFramesBeforeRetry) continue;
    auto expected = view.see(map_->points[cursor_], cursor_, state.size);
    if (!expected || (state.size == 0.0F && tried_many_)) continue;
    // An imported point does not say at what scale it was seen, so each try guesses another.
    if (state.size == 0.0F) expected->scale = Pyramid::kScales[(frame_ + cursor_) % kGuessedLevels];
    if (!LocalSearch::can_reach(pyramid, *expected) || !has_room(expected->pixel, most_in_cell)) continue;
    // Every try counts towards its cell's limit, but only a success occupies the subcell.
    const auto [cell, subcell] = subcell_of(expected->pixel);
    ++tries_;
    ++cell->points;
    state.tried_in = frame_;
    const auto found = local_search_.find(pyramid, *expected, map_->descriptors[cursor_], reach_px);
    // With few points tracked, the pose is only a prediction, and a failed search says little about the point.
    if (!tried_many_) searches_.push_back({key_of(*map_, cursor_), found.has_value()});
    if (!found) continue;
    cell->taken_subcells |= subcell;
    matches_.push_back({cursor_, *found, expected->scale});
  }
}

const std::vector<FeatureMatch>& FeatureTracker::track(Pyramid& pyramid, const FeatureView& view) {
  ++frame_;
  searches_.clear();
  matches_.clear();
  clear_cells(pyramid);
  tries_ = 0;
  for (TrackedPatch& tracked : tracked_) {
    FeatureView::Jacobian by_point;
    const auto expected = view.project(map_->points[tracked.match.point], &by_point);
    if (!expected) continue;
    ++tries_;
    const auto found = tracked.patch.find(pyramid, *expected + tracked.residual, by_point * tracked.world_by_patch);
    if (!found || found->minCoeff() < 0.0F || (pyramid.size() - *found).minCoeff() < 1.0F) continue;
    matches_.push_back({tracked.match.point, *found, tracked.match.scale});
    occupy(*found);
  }
  tried_many_ = std::ssize(matches_) < kFewPatches;
  if (tried_many_) try_new_points(pyramid, view, 0, kTriesForFew, LocalSearch::kMaxReachPx);
  return matches_;
}

bool FeatureTracker::cut(Pyramid& pyramid, const FeatureView& view, const FeatureMatch& match,
                         TrackedPatch& tracked) const {
  FeatureView::Jacobian by_point;
  const auto expected = view.project(map_->points[match.point], &by_point);
  if (!expected || !tracked.patch.cut(pyramid, match.pixel, match.scale)) return false;
  tracked.match = match;
  tracked.residual = match.pixel - *expected;
  // The patch is taken to face the camera.
  tracked.world_by_patch = by_point.transpose() * (by_point * by_point.transpose()).inverse();
  tracked.recognised_in = tracked.found_in = frame_;
  return true;
}

void FeatureTracker::start_tracking(Pyramid& pyramid, const FeatureView& view, const FeatureMatch& match) {
  if (tracked_.size() == kMaxPatches) return;
  if (cut(pyramid, view, match, tracked_.emplace_back())) {
    states_[match.point].tracked_as = static_cast<int>(tracked_.size()) - 1;
  } else {
    tracked_.pop_back();
  }
}

void FeatureTracker::remember(Pyramid& pyramid, std::span<const FeatureMatch> inliers, const FeatureView& view) {
  for (const FeatureMatch& match : inliers) {
    PointState& state = states_[match.point];
    const MapPoint& point = map_->points[match.point];
    if (point.size == 0.0F && (state.size == 0.0F || state.tracked_as < 0))
      state.size = match.scale * view.depth_of(point) / view.focal_px();
    if (state.tracked_as < 0) continue;
    TrackedPatch& tracked = tracked_[state.tracked_as];
    tracked.match = match;
    tracked.residual = match.pixel - view.project(point).value_or(match.pixel);
    tracked.found_in = frame_;
    tracked.patch.update_templates(pyramid, match.pixel);
  }
  clear_cells(pyramid);
  for (int i = 0; i < std::ssize(tracked_);) {
    TrackedPatch& tracked = tracked_[i];
    if (frame_ - tracked.found_in <= kMaxFramesUnfound && frame_ - tracked.recognised_in <= kMaxFramesUnrecognised) {
      occupy(tracked.match.pixel);
      ++i;
      continue;
    }
    states_[tracked_.back().match.point].tracked_as = i;
    states_[tracked.match.point].tracked_as = -1;
    tracked = tracked_.back();
    tracked_.pop_back();
  }
  // A relocalisation gives more matches than are needed, so every cell gets one before any cell gets several.
  for (const int most_in_cell : {1, kMaxInCellOfEnough, kMaxInCell}) {
    for (const FeatureMatch& match : inliers) {
      if (most_in_cell == kMaxInCell && std::ssize(tracked_) >= kEnoughPatches) return;
      if (states_[match.point].tracked_as >= 0) continue;
      if (!has_room(match.pixel, most_in_cell)) continue;
      start_tracking(pyramid, view, match);
      occupy(match.pixel);
    }
  }
}

void FeatureTracker::renew(Pyramid& pyramid, const FeatureView& view) {
  if (tried_many_) return;
  for (int i = 0; i < kRenewals && !tracked_.empty(); ++i) {
    if (++next_to_renew_ >= tracked_.size()) next_to_renew_ = 0;
    TrackedPatch& tracked = tracked_[next_to_renew_];
    const std::uint32_t point = tracked.match.point;
    auto match = view.see(map_->points[point], point, states_[point].size);
    if (!match || tracked.found_in != frame_) continue;
    match->pixel = tracked.match.pixel;
    const auto found = local_search_.find(pyramid, *match, map_->descriptors[point], kSolvedReachPx);
    if (!found) continue;
    // If the patch and the descriptor found the same corner, their mean is more exact than either.
    const bool is_same = (*found - match->pixel).norm() < kSameCornerPx * match->scale;
    match->pixel += (is_same ? 0.5F : 1.0F) * (*found - match->pixel);
    cut(pyramid, view, *match, tracked);
  }
  const int have = static_cast<int>(tracked_.size());
  matches_.clear();
  try_new_points(pyramid, view, have, std::clamp(kMinNewTries + kEnoughPatches - have, kMinNewTries, kMaxNewTries),
                 kSolvedReachPx);
  for (const FeatureMatch& match : matches_) start_tracking(pyramid, view, match);
}

}  // namespace tellonav
