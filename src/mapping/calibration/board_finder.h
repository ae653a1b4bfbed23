#pragma once

#include <map>

#include "mapping/calibration/board.h"

namespace tellonav::mapping {

/// Looks for a board in one picture after another, and notices when they show a board of other counts.
class BoardFinder {
 public:
  using Counts = std::pair<int, int>;  ///< Columns and rows.

  explicit BoardFinder(Board board) : board_(std::move(board)) {}

  /// `thorough` is for a picture that counts for more than a video's frame.
  std::optional<BoardView> find(const GreyView& image, bool thorough);
  /// The counts that more pictures suit than the board's own, if there are such.
  std::optional<Counts> likelier_counts() const;

 private:
  std::optional<BoardView> find_chessboard(const GreyView& image, bool thorough);
  std::optional<BoardView> find_markers(const GreyView& image);

  Board board_;
  std::map<Counts, int> votes_;
};

}  // namespace tellonav::mapping
