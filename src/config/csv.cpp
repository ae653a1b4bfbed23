#include "config/csv.h"

#include <algorithm>
#include <bit>

namespace tellonav {
namespace {

constexpr std::size_t kMaxCsvCells = 500000;  // A limit on memory, far above a room's stock.

bool is_utf8(std::string_view text) {
  int awaited = 0;
  for (const char c : text) {
    const int ones = std::countl_one(static_cast<unsigned char>(c));
    if ((ones == 1) != (awaited > 0) || ones > 4) return false;
    awaited = ones == 1 ? awaited - 1 : std::max(ones - 1, 0);
  }
  return awaited == 0;
}

std::string from_latin1(std::string_view text) {
  std::string wide;
  for (const unsigned char c : text) {
    if (c >= 0x80) wide += static_cast<char>(0xC0U | (c >> 6U));
    wide += static_cast<char>(c >= 0x80 ? c & 0xBFU : c);
  }
  return wide;
}

/// A comma counts last, since it may be a decimal comma.
char separator_of(std::string_view text) {
  std::string outside_quotes;
  bool is_quoted = false;
  for (const char c : text.substr(std::min(text.find_first_not_of('\n'), text.size()))) {
    if (c == '\n' && !is_quoted) break;
    is_quoted = is_quoted != (c == '"');
    if (!is_quoted) outside_quotes += c;
  }
  for (const char separator : {'\t', ';', ','}) {
    if (outside_quotes.find(separator) != std::string::npos) return separator;
  }
  return '\t';
}

bool looks_like_a_formula(std::string_view text) {
  const std::size_t first = text.find_first_not_of(" \t\r\n'");
  return first != text.npos && std::string_view("=+-@").find(text[first]) != text.npos;
}

std::string plain_cell(std::string_view cell) {
  cell = trimmed(cell);
  if (cell.size() >= 3 && cell.starts_with("=\"") && cell.ends_with('"'))
    return std::string(cell.substr(2, cell.size() - 3));
  return std::string(cell.substr(cell.starts_with('\'') && looks_like_a_formula(cell) ? 1 : 0));
}

}  // namespace

std::vector<CsvRow> parse_csv(const TextFile& file) {
  const std::string text = (is_utf8(file.text) ? file.text : from_latin1(file.text)) + "\n";
  const bool names_separator = text.starts_with("sep=") && text.size() > 5 && text[5] == '\n';
  const char separator = names_separator ? text[4] : separator_of(text);
  std::vector<CsvRow> rows;
  int line = names_separator ? 2 : 1;
  CsvRow row{line};
  std::string cell;
  std::size_t cells = 0;
  bool is_quoted = false;
  for (std::size_t i = names_separator ? 6 : 0; i < text.size(); ++i) {
    const char c = text[i];
    line += static_cast<int>(c == '\n');
    if (c == '"' && is_quoted && text[i + 1] == '"') {
      cell += text[++i];
    } else if (c == '"' && (is_quoted || trimmed(cell).empty())) {
      is_quoted = !is_quoted;
    } else if (is_quoted || (c != separator && c != '\n')) {
      cell += c;
    } else {
      if (++cells > kMaxCsvCells)
        throw InputError(file.name, line, "it has too many cells. Save only the columns that are needed.");
      row.cells.push_back(plain_cell(cell));
      cell.clear();
      if (c != '\n') continue;
      if (std::any_of(row.cells.begin(), row.cells.end(), [](const auto& each) { return !each.empty(); }))
        rows.push_back(row);
      row = {line};
    }
  }
  if (is_quoted)
    throw InputError(file.name, row.line, "a quotation mark is never closed. Close it, or save the file again as CSV.");
  return rows;
}

std::string csv_cell(std::string_view text) {
  std::string cell = looks_like_a_formula(text) ? "'" : "";
  for (const char c : text) cell += c == '"' ? "\"\"" : std::string(1, c);
  return text.find_first_of(",;\t\"\r\n") == text.npos ? cell : "\"" + cell + "\"";
}

}  // namespace tellonav
