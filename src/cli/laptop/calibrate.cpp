#include "cli/laptop/adapters.h"
#include "cli/output.h"
#include "config/map_file.h"
#include "mapping/calibration/camera_calibration.h"
#include "mapping/drawing/canvas.h"

namespace tellonav::cli {
namespace {

using mapping::Board;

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

mapping::CalibrationTarget target_of(const CalibrateArguments& arguments) {
  if (!arguments.chessboard.empty()) {
    const auto [columns, rows] = parse_counts(arguments.chessboard, 3);
    return Board{Board::Kind::chessboard, columns, rows};
  }
  if (!arguments.map.empty()) {
    LandmarkMap map = parse_map(read_text_file(arguments.map));
    if (const std::optional<Board> board = mapping::board_of_map(map)) return *board;
    return map;
  }
  if (arguments.charuco.empty() && arguments.grid.empty()) return mapping::default_board();
  const auto [columns, rows] =
      arguments.grid.empty() ? parse_counts(arguments.charuco, 3) : parse_counts(arguments.grid, 2);
  const Dictionary& dictionary =
      arguments.dictionary.empty() ? dictionary_seen_in(arguments.inputs) : dictionary_named(arguments.dictionary);
  return arguments.grid.empty()
             ? Board{Board::Kind::charuco, columns, rows, &dictionary}
             : mapping::marker_grid(dictionary, columns, rows, 1.0, arguments.gap / arguments.marker_size);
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
  mapping::calibrate_camera(pictures_of(arguments.inputs, ""), target_of(arguments), model, arguments.out, picture,
                            terminal());
  return kDone;
}

}  // namespace tellonav::cli
