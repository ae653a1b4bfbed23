#include "mapping/drawing/print_sheets.h"

#include <fmt/core.h>

#include "config/text_file.h"

#include "mapping/drawing/canvas.h"

namespace tellonav::mapping {
namespace {

constexpr double kPointsPerMetre = 72.0 / 0.0254;
constexpr double kMillimetre = 0.001 * kPointsPerMetre;
constexpr double kFooter = 24 * kMillimetre;
constexpr double kHeader = 6 * kMillimetre;  // Printers leave this much blank.
constexpr double kLabel = 7 * kMillimetre;
constexpr double kMinQuietCells = 0.5;

Point size_of(const Paper& paper) { return kPointsPerMetre * Point(paper.width_m, paper.height_m); }

void draw_marker(Canvas& canvas, const Dictionary& dictionary, int id, const Point& top_left, double size) {
  const int side = dictionary.side;
  const double cell = size / (side + 2);
  std::vector<Eigen::AlignedBox2d> black;
  for (int row = -1; row <= side; ++row) {
    for (int column = -1; column <= side; ++column) {
      const bool inner = std::min(row, column) >= 0 && std::max(row, column) < side;
      if (inner && ((dictionary.codes[id] >> (row * side + column)) & 1U) != 0) continue;
      black.emplace_back(top_left + cell * Point(column + 1, row + 1), top_left + cell * Point(column + 2, row + 2));
    }
  }
  canvas.fill_boxes(black, kBlack);
}

void end_with_ruler(Canvas& canvas, const Point& page, const std::string& note) {
  const Point left(0.5 * page.x() - 50 * kMillimetre, page.y() - 16 * kMillimetre);
  canvas.line({left, left + Point(100 * kMillimetre, 0)}, kBlack, 0.5);
  for (int mm = 0; mm <= 100; mm += 5) {
    const Point tick = left + Point(mm * kMillimetre, 0);
    canvas.line({tick, tick - Point(0, (mm % 10 == 0 ? 2.5 : 1.5) * kMillimetre)}, kBlack, 0.4);
    if (mm % 10 == 0) canvas.text(tick - Point(0, 3.3 * kMillimetre), std::to_string(mm), 6, Canvas::Align::centre);
  }
  canvas.text({0.5 * page.x(), left.y() + 5 * kMillimetre},
              "Print at 100 %, not \"fit to page\": this ruler must be 100 mm. " + note, 7.5, Canvas::Align::centre);
  canvas.end_page();
}

}  // namespace

int print_markers(const std::string& path, const Paper& paper, const Dictionary& dictionary,
                  const std::vector<int>& ids, double size_m) {
  const Point page = size_of(paper);
  const double size = size_m * kPointsPerMetre;
  const double cell = size / (dictionary.side + 2);
  const double largest = page.x() / (1.0 + 2.0 * kMinQuietCells / (dictionary.side + 2));
  if (size > largest + 0.01) {
    throw InputError(
        fmt::format("--size: a marker of {:g} m and its white margin do not fit on {}. The most is {:.3f} m; or choose "
                    "larger --paper.",
                    size_m, paper.name, std::floor(largest / kMillimetre) / 1000));
  }
  const double quiet = std::min(cell, 0.5 * (page.x() - size));
  const Point tile(std::max(size + 2 * quiet, 45 * kMillimetre), size + 2 * quiet + 2 * kLabel);
  const Point space(page.x() - 2 * kHeader, page.y() - kHeader - kFooter);
  const Eigen::Vector2i count = space.cwiseQuotient(tile).cast<int>().cwiseMax(1);
  const Point first = Point::Constant(kHeader) + 0.5 * (space - tile.cwiseProduct(count.cast<double>()));

  Canvas canvas(path, page);
  const int total = static_cast<int>(ids.size());
  for (int i = 0; i < total; ++i) {
    const int place = i % count.prod();
    const Point corner =
        first + tile.cwiseProduct(Eigen::Vector2i(place % count.x(), place / count.x()).cast<double>());
    const Point top(corner.x() + 0.5 * tile.x(), corner.y());
    draw_marker(canvas, dictionary, ids[i], top + Point(-0.5 * size, kLabel + quiet), size);
    canvas.fill({top + Point(-9, 5), top + Point(-4, 16), top + Point(-14, 16)}, kGrey);
    canvas.text(top + Point(0, 15), "up", 11, Canvas::Align::left, kGrey);
    const std::string label = fmt::format("id {}   {:g} mm   {}", ids[i], 1000 * size_m, dictionary.name);
    canvas.text(top + Point(0, tile.y() - 7), label, std::min(13.0, tile.x() / 24), Canvas::Align::centre, kGrey);
    if (count.prod() > 1) canvas.line(outline_of({corner, corner + tile}), 0xCCCCCC, 0.3, true);
    if (place + 1 == count.prod() || i + 1 == total) end_with_ruler(canvas, page, "Keep the white margin.");
  }
  canvas.save();
  return (total + count.prod() - 1) / count.prod();
}

std::vector<int> default_marker_ids(const Dictionary& dictionary) {
  std::vector<int> ids;
  for (int id = 0; id < std::ssize(dictionary.codes) && ids.size() < 12; ++id) {
    if (const auto other = dictionary.reversed(id); !other || *other > id) ids.push_back(id);
  }
  return ids;
}

void print_board(const std::string& path, const Paper& paper, int columns, int rows, const Dictionary& dictionary) {
  const Point page = size_of(paper);
  const Point squares(columns, rows);
  const Point space(page.x() - 20 * kMillimetre, page.y() - kFooter - 12 * kMillimetre);
  const double square = kMillimetre * std::floor(space.cwiseQuotient(squares).minCoeff() / kMillimetre);
  const Point origin = Point(10, 10) * kMillimetre + 0.5 * (space - square * squares);
  constexpr double kMarkerShare = 0.7;

  Canvas canvas(path, page);
  for (int i = 0, id = 0; i < columns * rows; ++i) {
    const Eigen::Vector2i place(i % columns, i / columns);
    const Point corner = origin + square * place.cast<double>();
    if (place.sum() % 2 == 0) {
      canvas.fill_boxes({{corner, corner + Point(square, square)}}, kBlack);
    } else {
      draw_marker(canvas, dictionary, id++, corner + Point::Constant(0.5 * (1 - kMarkerShare) * square),
                  kMarkerShare * square);
    }
  }
  end_with_ruler(canvas, page,
                 fmt::format("ChArUco {}x{}, {:g} mm, {}. Keep it flat.", columns, rows,
                             std::round(square / kMillimetre), dictionary.name));
  canvas.save();
}

}  // namespace tellonav::mapping
