#include "mapping/calibration/camera_calibration.h"

#include <fmt/core.h>

#include "config/calibration_file.h"
#include "config/output_file.h"
#include "mapping/bundle_adjustment/marker_pictures.h"
#include "mapping/calibration/board_finder.h"
#include "mapping/calibration/calibrate.h"
#include "mapping/progress.h"

namespace tellonav::mapping {
namespace {

constexpr double kBoardIntervalS = 0.09;  // A guess: video frames that are closer in time add little.

struct BoardDetections {
  std::vector<BoardView> views;
  int frames = 0;
  Size size;
  std::optional<Size> sensor_mode;
};

std::string describe_other_counts(const Board& board, int columns, int rows) {
  const bool is_chessboard = board.kind == Board::Kind::chessboard;
  const int more = columns + rows - board.columns - board.rows;
  const char* hint = "";
  if (columns == board.rows && rows == board.columns)
    hint = " Rows and columns are swapped: the count across comes first.";
  if (more == -2 && is_chessboard) hint = " Count its inner corners, not its squares.";
  if (more == 2 && board.kind == Board::Kind::charuco) hint = " Count its squares, not its inner corners.";
  return fmt::format("the board in these pictures seems to be {0}x{1}, not {2}x{3}.{4} Give --{5} {0}x{1}.", columns,
                     rows, board.columns, board.rows, hint,
                     is_chessboard ? "chessboard" : (board.kind == Board::Kind::charuco ? "charuco" : "grid"));
}

BoardDetections look_for(const Board& board, const Pictures& pictures, const Messages& messages) {
  BoardFinder finder(board);
  BoardDetections detected;
  Progress progress;
  double due_s = 0.0;
  pictures([&](const Picture& input) {
    const Size size{input.frame.image.width, input.frame.image.height};
    if (detected.frames > 0 && (size != detected.size || (input.sensor_mode && detected.sensor_mode &&
                                                          input.sensor_mode != detected.sensor_mode))) {
      throw InputError(
          input.source +
          ": this is of another size or sensor mode than the pictures before it. Calibrate each on its own.");
    }
    if (input.follows_last && input.frame.exposed_at_s < due_s) return;
    due_s = input.frame.exposed_at_s + kBoardIntervalS;
    detected.size = size;
    if (input.sensor_mode) detected.sensor_mode = input.sensor_mode;
    if (auto view = finder.find(input.frame.image, !input.from_video)) detected.views.push_back(std::move(*view));
    progress.show(fmt::format("The board is in {} of {} frames", detected.views.size(), ++detected.frames));
  });
  if (const auto counts = finder.likelier_counts()) {
    const std::string advice = describe_other_counts(board, counts->first, counts->second);
    // A chessboard that is often partly hidden is still the right one where it was found.
    if (board.kind != Board::Kind::chessboard || detected.views.size() < 3) throw std::runtime_error(advice);
    messages.warn(advice);
  }
  return detected;
}

struct Calibrated {
  CalibrationResult result;
  std::optional<Size> sensor_mode;
  std::string account;  // Of the frames.
};

Calibrated calibrate_on(const Board& board, const Pictures& pictures, LensModel model, const Messages& messages) {
  BoardDetections detected = look_for(board, pictures, messages);
  const std::string found = fmt::format("the board is in {} of {} frames", detected.views.size(), detected.frames);
  if (detected.views.size() < 3) {
    throw std::runtime_error(found +
                             ", and at least 3 are needed. Unless it is the one from `tellonav markers --board`, "
                             "describe it with --chessboard (inner corners), --charuco (squares), --grid or --map.");
  }
  const CalibrationResult result = calibrate(std::move(detected.views), detected.size, model);
  return {result, detected.sensor_mode, fmt::format("{}, {} of them blurred", found, result.blurred_views)};
}

Calibrated calibrate_in(const LandmarkMap& map, const Pictures& pictures, LensModel model) {
  const MarkerPictures found = detect_markers(pictures, map.dictionary());
  return {calibrate(found.frames, map, found.size, model), found.sensor_mode,
          fmt::format("markers are in {} different frames", found.frames.size())};
}

}  // namespace

void calibrate_camera(const Pictures& pictures, const CalibrationTarget& target, LensModel model,
                      const std::string& path, const std::string& picture_path, const Messages& messages) {
  const Board* board = std::get_if<Board>(&target);
  const auto [result, sensor_mode, account] = board != nullptr
                                                  ? calibrate_on(*board, pictures, model, messages)
                                                  : calibrate_in(std::get<LandmarkMap>(target), pictures, model);
  const Calibration& c = result.calibration;
  draw_coverage(picture_path, result);
  messages.result(fmt::format("views          {} used; {}", result.views, account));
  messages.result(fmt::format("error          {:.2f} px RMS", result.rms_px));
  messages.result(fmt::format("coverage       {:.0f} % of the {}x{} image, tilts up to {:.0f} degrees: see {}",
                              100 * result.coverage(), c.width, c.height, result.most_tilt_deg, picture_path));
  messages.result(
      fmt::format("focal length   {:.1f} x {:.1f} px, give or take {:.1f} %", c.fx, c.fy, 100 * result.focal_sigma));
  messages.result(fmt::format("centre         ({:.1f}, {:.1f})", c.cx, c.cy));
  for (const std::string& sentence : result.advice()) messages.warn(sentence);
  if (result.is_undetermined())
    throw std::runtime_error("these views do not determine the focal length, so no calibration is written.");
  if (!(result.rms_px <= most_calibration_error_px(c.width)))
    throw std::runtime_error(
        fmt::format("an error of {:.1f} px is too large, so no calibration is written.", result.rms_px));
  write_file(path, format_calibration({c, sensor_mode},
                                      fmt::format("From {} views, to {:.2f} px RMS.", result.views, result.rms_px)));
  messages.result(fmt::format("The calibration is in {}.", path));
}

}  // namespace tellonav::mapping
