// CSV as spreadsheets save and open it.
#pragma once

#include <vector>

#include "config/text_file.h"

namespace tellonav {

struct CsvRow {
  int line = 1;
  std::vector<std::string> cells;

  /// Empty beyond the row's end.
  std::string_view cell(std::size_t index) const { return index < cells.size() ? cells[index] : std::string_view(); }
};

/// The rows that are not empty, in UTF-8. The separator is a comma, a semicolon or a tab. Text that is not UTF-8 is
/// taken as Latin-1. It undoes csv_cell(), and a spreadsheet's ="text". Throws InputError.
std::vector<CsvRow> parse_csv(const TextFile& file);

/// Quoted as needed. A text that a spreadsheet would run as a formula gets an apostrophe before it.
std::string csv_cell(std::string_view text);

}  // namespace tellonav
