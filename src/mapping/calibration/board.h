// Calibration boards, and finding their points in a picture.
#pragma once

#include <Eigen/Core>
#include <optional>
#include <vector>

#include "camera/image.h"
#include "landmarks/landmark_map.h"

namespace tellonav::mapping {

struct Board {
  enum class Kind { charuco, chessboard, markers };

  Kind kind = Kind::charuco;
  int columns = 0;  ///< Squares of a ChArUco board; inner corners of a chessboard.
  int rows = 0;
  const Dictionary* dictionary = nullptr;
  std::vector<Marker> markers;  ///< For that kind: all in the plane z = 0.
};

/// The one that `markers --board` prints. Its dictionary is not the usual one, so a board left lying about is no
/// landmark.
Board default_board();
/// OpenCV's GridBoard: ids from zero, row by row from the top left.
Board marker_grid(const Dictionary& dictionary, int columns, int rows, double size, double gap);
/// The same board with other counts. It must not be from a map.
Board recounted(const Board& board, int columns, int rows);
/// Nothing unless the map's markers lie in one plane.
std::optional<Board> board_of_map(const LandmarkMap& map);

struct BoardView {
  std::vector<Eigen::Vector2f> points;  ///< On the board, in any unit.
  std::vector<Eigen::Vector2f> pixels;
  double sharpness = 0.0;  ///< The steepest step from one pixel to the next, as a share of black to white.
};

/// A board with markers. Nothing if too little of it is seen.
std::optional<BoardView> find_board(const GreyView& image, const Board& board);
/// A whole chessboard, looked for in a picture no larger than that.
std::optional<BoardView> find_chessboard_at(const GreyView& image, const Board& board, int most_side_px);
/// A chessboard of any size, and its inner corners each way.
std::optional<BoardView> count_chessboard(const GreyView& image, int& columns, int& rows);

}  // namespace tellonav::mapping
