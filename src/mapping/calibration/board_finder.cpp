#include "mapping/calibration/board_finder.h"

namespace tellonav::mapping {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr int kQuickSidePx = 640;
constexpr int kThoroughSidePx = 1280;
constexpr int kVotesToSettle = 5;

}  // namespace

// OpenCV's own quick check rejects half of the boards seen through a wide lens. Without that check, a search for a
// board that is not there takes seconds. So a small copy of the picture is tried first, and the board's corners are
// counted before a large copy is tried.
std::optional<BoardView> BoardFinder::find_chessboard(const GreyView& image, bool thorough) {
  const Counts own(board_.columns, board_.rows);
  const std::optional<Counts> suspected = likelier_counts();
  std::optional<BoardView> view = suspected ? std::nullopt : find_chessboard_at(image, board_, kQuickSidePx);
  if (!view) {
    Counts counted;
    view = count_chessboard(image, counted.first, counted.second);
    if (view && (counted.first > counted.second) != (own.first > own.second)) std::swap(counted.first, counted.second);
    if (view && counted != own) {
      view.reset();
      if (++votes_[counted]; likelier_counts() == counted) return view;
    }
    const bool has_more_pixels = std::max(image.width, image.height) > kQuickSidePx;
    if (!view && (thorough || counted != Counts()) && (suspected || has_more_pixels))
      view = find_chessboard_at(image, board_, kThoroughSidePx);
  }
  votes_[own] += static_cast<int>(view.has_value());
  return view;
}

std::optional<BoardView> BoardFinder::find_markers(const GreyView& image) {
  std::optional<BoardView> view = find_board(image, board_);
  const int columns = board_.columns;
  const int rows = board_.rows;
  Counts best(columns, rows);
  if (columns == 0 || votes_[best] >= kVotesToSettle) return view;
  double most_points = view ? 1.3 * static_cast<double>(view->points.size()) : 0.0;
  for (const int more : {0, 1, -1}) {
    for (const Counts& counts : {Counts(columns + more, rows + more), Counts(rows + more, columns + more)}) {
      if (counts == Counts(columns, rows) || std::min(counts.first, counts.second) < 2) continue;
      const auto other = find_board(image, recounted(board_, counts.first, counts.second));
      if (!other || static_cast<double>(other->points.size()) <= most_points) continue;
      most_points = static_cast<double>(other->points.size());
      best = counts;
    }
  }
  votes_[best] += static_cast<int>(most_points > 0.0);
  return view;
}

std::optional<BoardView> BoardFinder::find(const GreyView& image, bool thorough) {
  return board_.kind == Board::Kind::chessboard ? find_chessboard(image, thorough) : find_markers(image);
}

std::optional<BoardFinder::Counts> BoardFinder::likelier_counts() const {
  const auto own = votes_.find({board_.columns, board_.rows});
  const auto most =
      std::max_element(votes_.begin(), votes_.end(), [](auto& a, auto& b) { return a.second < b.second; });
  const int own_votes = own != votes_.end() ? own->second : 0;
  return most != votes_.end() && most->second >= 2 * own_votes + 2 ? std::optional(most->first) : std::nullopt;
}

}  // namespace tellonav::mapping
