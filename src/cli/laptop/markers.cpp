#include <fmt/format.h>

#include <sstream>

#include "cli/laptop/commands.h"
#include "cli/output.h"
#include "config/map_file.h"
#include "mapping/calibration/board.h"
#include "mapping/drawing/print_sheets.h"

namespace tellonav::cli {
namespace {

std::vector<int> parse_ids(const std::string& text, const Dictionary& dictionary) {
  std::vector<int> ids;
  std::istringstream ranges(text);
  for (std::string range; std::getline(ranges, range, ',');) {
    const std::size_t dash = range.find('-');
    const auto first = parse_number(trimmed(range.substr(0, dash)));
    const auto last = dash == std::string::npos ? first : parse_number(trimmed(range.substr(dash + 1)));
    if (!first || !last || *first > *last || *first != std::floor(*first) || *last != std::floor(*last)) {
      throw InputError(fmt::format("--ids: {} is not an id or a range. Write them like 3,5,20-24.", in_quotes(range)));
    }
    if (*last >= static_cast<double>(dictionary.codes.size())) {
      throw InputError(fmt::format("--ids: {} has ids 0 to {}. Choose among those, or a larger dictionary.",
                                   dictionary.name, dictionary.codes.size() - 1));
    }
    for (int id = static_cast<int>(*first); id <= *last; ++id) {
      if (std::find(ids.begin(), ids.end(), id) != ids.end())
        throw InputError(fmt::format("--ids: {} is there twice. A room needs each id once.", id));
      ids.push_back(id);
    }
  }
  if (ids.empty()) throw InputError("--ids: there are none. Write them like 0-11.");
  return ids;
}

}  // namespace

int markers(const MarkersArguments& arguments) {
  const auto* paper = std::find_if(mapping::kPapers.begin(), mapping::kPapers.end(), [&](const mapping::Paper& p) {
    return lower_case(p.name) == lower_case(arguments.paper);
  });
  if (paper == mapping::kPapers.end()) throw InputError("--paper: use A4, Letter, A3 or Tabloid.");
  const std::string out = !arguments.out.empty() ? arguments.out : (arguments.board ? "board.pdf" : "markers.pdf");
  if (!lower_case(out).ends_with(".pdf"))
    throw InputError(out + ": only a PDF prints at its exact size. End the name in .pdf.");
  check_output(out, {});
  if (arguments.board) {
    const mapping::Board board = mapping::default_board();
    mapping::print_board(out, *paper, board.columns, board.rows, *board.dictionary);
    fmt::print("{} has the calibration board, on {}. Fix it to something flat.\n", out, paper->name);
    return kDone;
  }
  const Dictionary& dictionary = dictionary_named(arguments.dictionary);
  const std::vector<int> ids =
      arguments.ids ? parse_ids(*arguments.ids, dictionary) : mapping::default_marker_ids(dictionary);
  std::vector<Marker> printed;
  printed.reserve(ids.size());
  for (const int id : ids) printed.emplace_back(id, 1.0, Pose::Identity());
  if (const std::string warning = describe_reversible(LandmarkMap(dictionary, printed).reversible_ids());
      !warning.empty())
    fmt::print(stderr, "warning: {}\n", warning);
  const double size_m = arguments.size_m.value_or(paper->default_marker_size_m());
  const int pages = mapping::print_markers(out, *paper, dictionary, ids, size_m);
  fmt::print("{} has {} markers of {}, {:g} m wide, on {} page{} of {}. Print at 100 %, and check the ruler.\n", out,
             ids.size(), dictionary.name, size_m, pages, pages == 1 ? "" : "s", paper->name);
  if (!arguments.ids && ids.back() >= std::ssize(ids))
    fmt::print("Their ids are {}: those between can also be read in a mirror.\n", fmt::join(ids, ", "));
  return kDone;
}

}  // namespace tellonav::cli
