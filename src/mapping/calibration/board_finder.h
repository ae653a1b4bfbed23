#pragma once

#include <map>

#include "mapping/calibration/board.h"

namespace tellonav::mapping {

/// Looks for a board in one picture after another, and notices if they show a board with other numbers of columns and
/// rows.
class BoardFinder {
 public:
  using Counts = std::pair<int, int>;  ///< Columns and rows.

  explicit BoardFinder(Board board) : board_(std::move(board)) {}

  /// `thorough` searches longer. It is for a photograph, which is worth more than one frame of a video.
  std::optional<BoardView> find(const GreyView& image, bool thorough);
  /// The columns and rows that fit more pictures than the board's own do, if there are any.
  std::optional<Counts> likelier_counts() const;

 private:
  std::optional<BoardView> find_chessboard(const GreyView& image, bool thorough);
  std::optional<BoardView> find_markers(const GreyView& image);

  Board board_;
  std::map<Counts, int> votes_;
};

}  // namespace tellonav::mapping
