#include "mapping/calibration/calibrate.h"

#include "camera/files/frame_input.h"
#include "cli/laptop/map_output.h"
#include "cli/laptop/marker_film.h"
#include "cli/output.h"
#include "config/map_file.h"
#include "mapping/bundle_adjustment/progress.h"
#include "mapping/calibration/board_finder.h"
#include "mapping/drawing/canvas.h"

namespace tellonav::cli {
namespace {

using mapping::Board;

constexpr double kBoardIntervalS = 0.09;

std::pair<int, int> parse_counts(const std::string& text, int least) {
  int columns = 0;
  int rows = 0;
  char extra = 0;
  if (std::sscanf(lower_case(text).c_str(), "%3dx%3d%c", &columns, &rows, &extra) != 2 ||
      std::min(columns, rows) < least) {
    throw InputError(fmt::format("{} is not the size of a board. Write it like 9x6, with at least {} each way.",
                                 in_quotes(text), least));
  }
  return {columns, rows};
}

/// Nothing for a map whose markers are not in one plane.
std::optional<Board> board_of(const CalibrateArguments& arguments) {
  if (!arguments.chessboard.empty()) {
    const auto [columns, rows] = parse_counts(arguments.chessboard, 3);
    return Board{Board::Kind::chessboard, columns, rows};
  }
  if (!arguments.map.empty()) return mapping::board_of_map(parse_map(read_text_file(arguments.map)));
  if (arguments.charuco.empty() && arguments.grid.empty()) return mapping::default_board();
  const auto [columns, rows] =
      arguments.grid.empty() ? parse_counts(arguments.charuco, 3) : parse_counts(arguments.grid, 2);
  const Dictionary& dictionary =
      arguments.dictionary.empty() ? dictionary_seen_in(arguments.inputs) : dictionary_named(arguments.dictionary);
  return arguments.grid.empty()
             ? Board{Board::Kind::charuco, columns, rows, &dictionary}
             : mapping::marker_grid(dictionary, columns, rows, 1.0, arguments.gap / arguments.marker_size);
}

struct BoardDetections {
  std::vector<mapping::BoardView> views;
  int frames = 0;
  Size size;
  std::optional<Size> sensor_mode;
};

std::string describe_other_counts(const Board& board, int columns, int rows) {
  const bool is_chessboard = board.kind == Board::Kind::chessboard;
  const int more = columns + rows - board.columns - board.rows;
  const char* slip = "";
  if (columns == board.rows && rows == board.columns)
    slip = " Rows and columns are swapped: the count across comes first.";
  if (more == -2 && is_chessboard) slip = " Count its inner corners, not its squares.";
  if (more == 2 && board.kind == Board::Kind::charuco) slip = " Count its squares, not its inner corners.";
  return fmt::format("the board in these pictures seems to be {0}x{1}, not {2}x{3}.{4} Give --{5} {0}x{1}.", columns,
                     rows, board.columns, board.rows, slip,
                     is_chessboard ? "chessboard" : (board.kind == Board::Kind::charuco ? "charuco" : "grid"));
}

BoardDetections look_for(const Board& board, const std::vector<std::string>& inputs) {
  mapping::BoardFinder finder(board);
  BoardDetections seen;
  mapping::Progress progress;
  double due_s = 0.0;
  for_each_frame(inputs, std::nullopt, [&](const InputFrame& input) {
    const Size size{input.frame.image.width, input.frame.image.height};
    if (seen.frames > 0 &&
        (size != seen.size || (input.sensor_mode && seen.sensor_mode && input.sensor_mode != seen.sensor_mode))) {
      throw InputError(
          input.source +
          ": this is of another size or sensor mode than the pictures before it. Calibrate each on its own.");
    }
    if (input.follows_last && input.frame.exposed_at_s < due_s) return;
    due_s = input.frame.exposed_at_s + kBoardIntervalS;
    seen.size = size;
    if (input.sensor_mode) seen.sensor_mode = input.sensor_mode;
    if (auto view = finder.find(input.frame.image, !input.from_video)) seen.views.push_back(std::move(*view));
    progress.show(fmt::format("The board is in {} of {} frames", seen.views.size(), ++seen.frames));
  });
  if (const auto counts = finder.likelier_counts()) {
    const std::string doubt = describe_other_counts(board, counts->first, counts->second);
    // A chessboard that is often partly hidden is still the right one where it was found.
    if (board.kind != Board::Kind::chessboard || seen.views.size() < 3) throw std::runtime_error(doubt);
    fmt::print(stderr, "warning: {}\n", doubt);
  }
  return seen;
}

struct Calibrated {
  mapping::CalibrationResult result;
  std::optional<Size> sensor_mode;
  std::string account;  // Of the frames.
};

Calibrated calibrate_on(const Board& board, const std::vector<std::string>& inputs, LensModel model) {
  BoardDetections seen = look_for(board, inputs);
  const std::string found = fmt::format("the board is in {} of {} frames", seen.views.size(), seen.frames);
  if (seen.views.size() < 3) {
    throw std::runtime_error(found +
                             ", and at least 3 are needed. Unless it is the one from `tellonav markers --board`, "
                             "describe it with --chessboard (inner corners), --charuco (squares), --grid or --map.");
  }
  const mapping::CalibrationResult result = mapping::calibrate(std::move(seen.views), seen.size, model);
  return {result, seen.sensor_mode, fmt::format("{}, {} of them blurred", found, result.blurred_views)};
}

Calibrated calibrate_in(const LandmarkMap& map, const std::vector<std::string>& inputs, LensModel model) {
  const MarkerFilm film = film_markers(inputs, {}, map.dictionary());
  return {mapping::calibrate(film.frames, map, film.size, model), film.sensor_mode,
          fmt::format("markers are in {} different frames", film.frames.size())};
}

}  // namespace

int calibrate(const CalibrateArguments& arguments) {
  const std::string picture = !arguments.picture.empty()
                                  ? arguments.picture
                                  : std::filesystem::path(arguments.out).replace_extension().string() + "-coverage.png";
  std::vector<std::string> inputs = arguments.inputs;
  inputs.push_back(arguments.map);
  check_output(arguments.out, inputs);
  check_output(picture, inputs);
  const mapping::Canvas checks_the_ending(picture, {1, 1});

  const LensModel model = arguments.fisheye ? LensModel::fisheye : LensModel::pinhole;
  const std::optional<Board> board = board_of(arguments);
  const auto [result, sensor_mode, account] =
      board ? calibrate_on(*board, arguments.inputs, model)
            : calibrate_in(parse_map(read_text_file(arguments.map)), arguments.inputs, model);
  const Calibration& c = result.calibration;
  mapping::draw_coverage(picture, result);
  fmt::print("views          {} used; {}\n", result.views, account);
  fmt::print("error          {:.2f} px RMS\n", result.rms_px);
  fmt::print("coverage       {:.0f} % of the {}x{} image, tilts up to {:.0f} degrees: see {}\n",
             100 * result.coverage(), c.width, c.height, result.most_tilt_deg, picture);
  fmt::print("focal length   {:.1f} x {:.1f} px, give or take {:.1f} %\n", c.fx, c.fy, 100 * result.focal_sigma);
  fmt::print("centre         ({:.1f}, {:.1f})\n", c.cx, c.cy);
  std::fflush(stdout);
  for (const std::string& sentence : result.advice()) fmt::print(stderr, "warning: {}\n", sentence);
  if (result.is_undetermined())
    throw std::runtime_error("these views do not fix the focal length, so no calibration is written.");
  if (!(result.rms_px <= most_calibration_error_px(c.width)))
    throw std::runtime_error(
        fmt::format("an error of {:.1f} px is too large, so no calibration is written.", result.rms_px));
  write_file(arguments.out, format_calibration({c, sensor_mode}, fmt::format("From {} views, to {:.2f} px RMS.",
                                                                             result.views, result.rms_px)));
  fmt::print("The calibration is in {}.\n", arguments.out);
  return kDone;
}

}  // namespace tellonav::cli
