#include "mapping/calibration/board.h"

#include <map>
#include <opencv2/calib3d.hpp>
#include <opencv2/imgproc.hpp>

#include "landmarks/markers/marker_search.h"

namespace tellonav::mapping {
namespace {

using CvPoints = std::vector<cv::Point2f>;

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr std::size_t kMinBoardPoints = 8;
constexpr int kCountingSidePx = 800;
const std::array<cv::Point2f, 4> kUnitCorners{{{-0.5F, -0.5F}, {0.5F, -0.5F}, {0.5F, 0.5F}, {-0.5F, 0.5F}}};

struct Pairs {
  CvPoints points;
  CvPoints pixels;

  void add(const cv::Point2f& point, const cv::Point2f& pixel) {
    points.push_back(point);
    pixels.push_back(pixel);
  }
};

cv::Point2f mapped(const cv::Mat& homography, const cv::Point2f& point) {
  const cv::Vec3d p = cv::Matx33d(homography) * cv::Vec3d(point.x, point.y, 1.0);
  return cv::Point2d(p[0] / p[2], p[1] / p[2]);
}

void sharpen_corners(const cv::Mat& image, CvPoints& corners, double reach_px) {
  const int reach = std::clamp(static_cast<int>(reach_px), 2, 11 * (1 + image.cols / 2000));
  cv::cornerSubPix(image, corners, {reach, reach}, {-1, -1},
                   {cv::TermCriteria::EPS | cv::TermCriteria::COUNT, 40, 1e-3});
}

cv::Mat mat_of(const GreyView& image) {
  return {image.height, image.width, CV_8UC1, const_cast<std::uint8_t*>(image.pixels),
          static_cast<std::size_t>(image.stride)};
}

cv::Mat at_most(const cv::Mat& image, double side_px) {
  const double scale = std::min(1.0, side_px / std::max(image.cols, image.rows));
  cv::Mat small;
  cv::resize(image, small, {}, scale, scale, cv::INTER_AREA);
  return small;
}

/// From a chessboard's corners, row by row, in a copy of that width.
Pairs chessboard_pairs(const cv::Mat& image, int copy_width, const CvPoints& corners, int columns) {
  const double scale = static_cast<double>(copy_width) / image.cols;
  Pairs pairs;
  double closest = image.cols;
  for (int i = 0; i < std::ssize(corners); ++i) {
    pairs.add(cv::Point(i % columns, i / columns),
              (corners[i] + cv::Point2f(0.5F, 0.5F)) / scale - cv::Point2f(0.5F, 0.5F));
    if (i % columns > 0) closest = std::min(closest, cv::norm(pairs.pixels[i] - pairs.pixels[i - 1]));
    if (i >= columns) closest = std::min(closest, cv::norm(pairs.pixels[i] - pairs.pixels[i - columns]));
  }
  sharpen_corners(image, pairs.pixels, 0.35 * closest);
  return pairs;
}

/// By id, without any id that is there twice.
std::map<int, Quad> find_markers(const GreyView& image, const Dictionary& dictionary) {
  MarkerSearch search(dictionary, nullptr);
  const std::vector<Detection>& all = search.find_all(image);
  std::map<int, Quad> markers;
  for (const Detection& detection : all) {
    const auto same_id = [&](const Detection& other) { return other.id == detection.id; };
    if (std::count_if(all.begin(), all.end(), same_id) == 1) markers[detection.id] = detection.corners;
  }
  return markers;
}

/// Drops the points that are further from the best homography than any lens distortion could move them.
Pairs without_strays(const Pairs& pairs) {
  if (pairs.points.size() < kMinBoardPoints) return {};
  const cv::Rect extent = cv::boundingRect(pairs.pixels);
  std::vector<uchar> fits;
  if (cv::findHomography(pairs.points, pairs.pixels, cv::RANSAC, 0.03 * (extent.width + extent.height), fits).empty())
    return {};
  Pairs kept;
  for (std::size_t i = 0; i < fits.size(); ++i) {
    if (fits[i] != 0) kept.add(pairs.points[i], pairs.pixels[i]);
  }
  return 4 * kept.points.size() >= 3 * fits.size() ? kept : Pairs();
}

Pairs find_marker_corners(const GreyView& image, const Board& board) {
  const std::map<int, Quad> counted = find_markers(image, *board.dictionary);
  Pairs pairs;
  for (const Marker& marker : board.markers) {
    for (std::size_t i = 0; i < 4 && counted.contains(marker.id); ++i) {
      const Pixel& pixel = counted.at(marker.id)[i];
      pairs.add(cv::Point2d(marker.corners[i].x(), -marker.corners[i].y()), {pixel.x(), pixel.y()});
    }
  }
  return without_strays(pairs);
}

/// Boards differ in the colour of their first square and in the size of their markers. The picture tells both.
class CharucoLayout {
 public:
  CharucoLayout(const Board& board, const std::map<int, Quad>& counted) {
    double least = std::numeric_limits<double>::infinity();
    for (const int parity : {1, 0}) {
      Squares squares;
      for (int i = 0, id = 0; i < board.columns * board.rows; ++i) {
        const std::pair place(i % board.columns, i / board.columns);
        if ((place.first + place.second) % 2 != parity) continue;
        if (const auto found = counted.find(id++); found != counted.end()) squares[place] = found->second;
      }
      for (int percent = 40; percent < 95 && squares.size() >= 4; percent += 3) {
        const float share = 0.01F * static_cast<float>(percent);
        const double error = homography_error(corners_of(squares, share));
        if (error >= least) continue;
        least = error;
        squares_ = squares;
        share_ = share;
      }
    }
  }

  /// Where the markers beside an inner corner put it, and how far it is from them.
  std::optional<std::pair<cv::Point2f, double>> guess(int column, int row) const {
    Squares beside;
    for (const int i : {0, 1, 2, 3}) {
      if (const auto found = squares_.find({column - i % 2, row - i / 2}); found != squares_.end())
        beside.insert(*found);
    }
    if (beside.size() < 2) return std::nullopt;
    const Pairs pairs = corners_of(beside, share_);
    const cv::Mat homography = cv::findHomography(pairs.points, pairs.pixels);
    if (homography.empty()) return std::nullopt;
    const cv::Point2f pixel = mapped(homography, cv::Point(column, row));
    double clear_px = 1e9;
    for (const cv::Point2f& corner : pairs.pixels) clear_px = std::min(clear_px, cv::norm(corner - pixel));
    return std::pair(pixel, clear_px);
  }

 private:
  using Squares = std::map<std::pair<int, int>, Quad>;

  static Pairs corners_of(const Squares& squares, float share) {
    Pairs pairs;
    for (const auto& [place, quad] : squares) {
      const cv::Point2f centre = cv::Point2d(place.first + 0.5, place.second + 0.5);
      for (std::size_t i = 0; i < 4; ++i) pairs.add(centre + share * kUnitCorners[i], {quad[i].x(), quad[i].y()});
    }
    return pairs;
  }

  static double homography_error(const Pairs& pairs) {
    const cv::Mat homography = cv::findHomography(pairs.points, pairs.pixels);
    double sum = homography.empty() ? std::numeric_limits<double>::infinity() : 0.0;
    for (std::size_t i = 0; i < pairs.points.size() && !homography.empty(); ++i) {
      sum += cv::norm(mapped(homography, pairs.points[i]) - pairs.pixels[i]);
    }
    return sum;
  }

  Squares squares_;
  float share_ = 0.0F;
};

Pairs find_charuco(const GreyView& view, const cv::Mat& image, const Board& board) {
  const CharucoLayout layout(board, find_markers(view, *board.dictionary));
  Pairs pairs;
  for (int row = 1; row < board.rows; ++row) {
    for (int column = 1; column < board.columns; ++column) {
      const auto guess = layout.guess(column, row);
      if (!guess || !cv::Rect2f(3, 3, image.cols - 6, image.rows - 6).contains(guess->first)) continue;
      CvPoints corner{guess->first};
      sharpen_corners(image, corner, 0.65 * guess->second);
      if (cv::norm(corner[0] - guess->first) < 0.5 * guess->second) pairs.add(cv::Point(column, row), corner[0]);
    }
  }
  return without_strays(pairs);
}

double sharpness_at(const cv::Mat& image, const CvPoints& pixels) {
  double sum = 0.0;
  for (const cv::Point2f& pixel : pixels) {
    const cv::Mat patch =
        image(cv::Rect(cv::Point(pixel) - cv::Point(7, 7), cv::Size(15, 15)) & cv::Rect({}, image.size()));
    double darkest = 0.0;
    double lightest = 0.0;
    cv::minMaxLoc(patch, &darkest, &lightest);
    // Motion blurs one direction only.
    const double across = cv::norm(patch.colRange(1, patch.cols), patch.colRange(0, patch.cols - 1), cv::NORM_INF);
    const double down = cv::norm(patch.rowRange(1, patch.rows), patch.rowRange(0, patch.rows - 1), cv::NORM_INF);
    sum += std::min(across, down) / (lightest - darkest + 1.0);
  }
  return sum / static_cast<double>(pixels.size());
}

std::optional<BoardView> view_of(const cv::Mat& image, const Pairs& pairs) {
  if (pairs.points.size() < kMinBoardPoints) return std::nullopt;
  BoardView view{.sharpness = sharpness_at(image, pairs.pixels)};
  for (std::size_t i = 0; i < pairs.points.size(); ++i) {
    view.points.emplace_back(pairs.points[i].x, pairs.points[i].y);
    view.pixels.emplace_back(pairs.pixels[i].x, pairs.pixels[i].y);
  }
  return view;
}

}  // namespace

Board default_board() { return {Board::Kind::charuco, 7, 9, find_dictionary("DICT_5X5_100")}; }

Board marker_grid(const Dictionary& dictionary, int columns, int rows, double size, double gap) {
  Board board{Board::Kind::markers, columns, rows, &dictionary};
  // OpenCV 4 prints AprilTags upside down.
  const double turn_rad = dictionary.name.starts_with("DICT_APRILTAG") ? std::numbers::pi : 0.0;
  for (int id = 0; id < columns * rows; ++id) {
    const Eigen::Vector3d centre = (size + gap) * Eigen::Vector3i(id % columns, -(id / columns), 0).cast<double>();
    board.markers.emplace_back(id, size, make_pose(rotation_from_rpy({0, 0, turn_rad}), centre));
  }
  return board;
}

Board recounted(const Board& board, int columns, int rows) {
  if (board.kind != Board::Kind::markers) return {board.kind, columns, rows, board.dictionary};
  const double size = board.markers[0].size_m;
  return marker_grid(*board.dictionary, columns, rows, size, board.markers[1].centre().x() - size);
}

std::optional<Board> board_of_map(const LandmarkMap& map) {
  if (map.markers().empty()) return std::nullopt;
  Board board{Board::Kind::markers, 0, 0, &map.dictionary()};
  const Pose board_T_world = map.markers().front().world_T_marker.inverse();
  for (const Marker& marker : map.markers()) {
    const Marker& flat = board.markers.emplace_back(marker.id, marker.size_m, board_T_world * marker.world_T_marker);
    if (std::abs(flat.centre().z()) > 0.01 * marker.size_m || flat.normal().z() < 0.9999) return std::nullopt;
  }
  return board;
}

std::optional<BoardView> find_board(const GreyView& image, const Board& board) {
  const cv::Mat mat = mat_of(image);
  return view_of(
      mat, board.kind == Board::Kind::charuco ? find_charuco(image, mat, board) : find_marker_corners(image, board));
}

std::optional<BoardView> find_chessboard_at(const GreyView& image, const Board& board, int most_side_px) {
  const cv::Mat mat = mat_of(image);
  const cv::Mat small = at_most(mat, most_side_px);
  CvPoints corners;
  if (!cv::findChessboardCorners(small, {board.columns, board.rows}, corners)) return std::nullopt;
  return view_of(mat, chessboard_pairs(mat, small.cols, corners, board.columns));
}

std::optional<BoardView> count_chessboard(const GreyView& image, int& columns, int& rows) {
  const cv::Mat mat = mat_of(image);
  const cv::Mat small = at_most(mat, kCountingSidePx);
  CvPoints corners;
  cv::Mat grid;
  if (!cv::findChessboardCornersSB(small, {3, 3}, corners, cv::CALIB_CB_LARGER | cv::CALIB_CB_NORMALIZE_IMAGE, grid) ||
      !cv::checkRange(corners, true, nullptr, 0.0, kCountingSidePx))
    return std::nullopt;
  columns = grid.cols;
  rows = grid.rows;
  return view_of(mat, chessboard_pairs(mat, small.cols, corners, columns));
}

}  // namespace tellonav::mapping
