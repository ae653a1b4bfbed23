#include "results/expected_labels.h"

#include <fmt/core.h>

#include "config/csv.h"

namespace tellonav {
namespace {

constexpr double kInPlaceM = 0.25;  // A guess at how well people know where a label is.
constexpr double kUsualLabelRadiusM = 0.05;
constexpr std::array kTextColumns{"text", "label", "labels", "code", "codes", "barcode", "qr", "ean", "sku", "id"};

/// The first of the names that the row has.
std::optional<std::size_t> column_named(const CsvRow& header, std::span<const char* const> names) {
  for (const std::string_view name : names) {
    for (std::size_t i = 0; i < header.cells.size(); ++i) {
      const std::string cell = lower_case(header.cells[i]);
      if (cell.starts_with(name) &&
          (cell.size() == name.size() || cell[name.size()] == ' ' || cell[name.size()] == '_'))
        return i;
    }
  }
  return std::nullopt;
}

/// The header is the one of the first few rows that has the most names of columns, if any has one.
void drop_titles(std::vector<CsvRow>& rows) {
  const auto names_in = [](const CsvRow& row) {
    return std::count_if(row.cells.begin(), row.cells.end(), [](const std::string& cell) {
      const std::string name = lower_case(cell);
      return name == "x" || name == "y" || name == "z" ||
             std::find(kTextColumns.begin(), kTextColumns.end(), name) != kTextColumns.end();
    });
  };
  const auto has_fewer = [&](const CsvRow& a, const CsvRow& b) { return names_in(a) < names_in(b); };
  rows.erase(rows.begin(),
             std::max_element(rows.begin(), rows.begin() + std::min<std::ptrdiff_t>(std::ssize(rows), 10), has_fewer));
}

bool is_digits(std::string_view text) { return !text.empty() && text.find_first_not_of("0123456789") == text.npos; }

/// Such as 4.00638E+12.
bool has_lost_digits(std::string_view text) {
  return text.size() > 6 && is_digits(text.substr(0, 1)) && (text[1] == '.' || text[1] == ',') &&
         text.substr(text.size() - 4, 2) == "E+" && is_digits(text.substr(2, text.size() - 6));
}

/// A spreadsheet drops the zeros at the start of a number, and people do not see the spaces round a text.
std::string_view comparable(std::string_view text) {
  text = trimmed(text);
  return is_digits(text) ? text.substr(std::min(text.find_first_not_of('0'), text.size() - 1)) : text;
}

/// Nothing is known of its size or of the way it faces, so it is taken to be like the hardest one that was read.
bool was_place_looked_at(const Eigen::Vector3d& position, const std::vector<LabelChange>& changes,
                         std::span<const ScanFrame> frames) {
  Label label{.position = position, .radius_m = kUsualLabelRadiusM, .facing = Eigen::Vector3d::Zero()};
  for (const LabelChange& change : changes) label.px_per_m = std::max(label.px_per_m, change.label().px_per_m);
  return label.px_per_m > 0.0 && was_looked_at(label, frames);
}

}  // namespace

std::string_view name_of(StockLine::Kind kind) {
  constexpr std::array<std::string_view, 5> kNames{"found", "misplaced", "missing", "not seen", "unexpected"};
  return kNames.at(static_cast<std::size_t>(kind));
}

std::vector<ExpectedLabel> parse_expected_labels(const TextFile& file) {
  std::vector<CsvRow> rows = parse_csv(file);
  drop_titles(rows);
  if (rows.empty()) rows.emplace_back();
  const auto named = column_named(rows[0], kTextColumns);
  const std::array axes{column_named(rows[0], std::array{"x"}), column_named(rows[0], std::array{"y"}),
                        column_named(rows[0], std::array{"z"})};
  const bool has_axes = axes[0] && axes[1] && axes[2];
  std::vector<ExpectedLabel> labels;
  for (const CsvRow& row : std::span(rows).subspan(named || has_axes ? 1 : 0)) {
    ExpectedLabel label{std::string(row.cell(named.value_or(0)))};
    if (label.text.empty()) continue;
    if (has_lost_digits(label.text)) {
      throw InputError(file.name, row.line,
                       "the spreadsheet has shortened this label to " + in_quotes(label.text) +
                           ". Format its column as text, and enter the labels again.");
    }
    for (int axis = 0; has_axes && axis < 3 && (label.position || !row.cell(*axes[0]).empty()); ++axis) {
      std::string cell(row.cell(*axes.at(axis)));
      std::replace(cell.begin(), cell.end(), ',', '.');
      const std::optional<double> value = parse_number(cell);
      if (!value)
        throw InputError(
            file.name, row.line,
            fmt::format("{} is {}. Give metres, or leave x, y and z empty.", "xyz"[axis], in_quotes(cell)));
      label.position = label.position.value_or(Eigen::Vector3d::Zero());
      (*label.position)[axis] = *value;
    }
    labels.push_back(std::move(label));
  }
  if (labels.empty()) throw InputError(file.name, 1, "it lists no labels. Write one label's text in each row.");
  return labels;
}

std::vector<StockLine> check_stock(const std::vector<ExpectedLabel>& expected, const std::vector<LabelChange>& changes,
                                   std::span<const ScanFrame> frames) {
  using enum StockLine::Kind;
  // Labels that were read come before those that were not, and nearer ones first.
  std::vector<std::tuple<bool, double, std::size_t, std::size_t>> pairs;
  std::vector<StockLine> lines;
  for (std::size_t i = 0; i < expected.size(); ++i) {
    const auto& [text, position] = expected[i];
    lines.push_back({not_seen, text, position});
    for (std::size_t j = 0; j < changes.size(); ++j) {
      const Label& label = changes[j].label();
      if (comparable(label.text) == comparable(text))
        pairs.emplace_back(!changes[j].now, position ? (*position - label.position).norm() : kInPlaceM, i, j);
    }
  }
  std::sort(pairs.begin(), pairs.end());
  std::vector<bool> is_settled(expected.size());
  std::vector<bool> is_used(changes.size());
  for (const auto& [is_unread, distance_m, i, j] : pairs) {
    if (is_settled[i] || is_used[j]) continue;
    is_settled[i] = is_used[j] = true;
    if (is_unread) {
      lines[i].kind = changes[j].kind == LabelChange::Kind::missing ? missing : not_seen;
    } else {
      lines[i].kind = distance_m > std::max(kInPlaceM, 2.0 * changes[j].now->sigma_m) ? misplaced : found;
      lines[i].found_at = changes[j].now->position;
    }
  }
  for (std::size_t i = 0; i < expected.size(); ++i) {
    if (!is_settled[i] && expected[i].position && was_place_looked_at(*expected[i].position, changes, frames))
      lines[i].kind = missing;
  }
  for (std::size_t j = 0; j < changes.size(); ++j) {
    if (changes[j].now && !is_used[j])
      lines.push_back({unexpected, changes[j].now->text, std::nullopt, changes[j].now->position});
  }
  return lines;
}

}  // namespace tellonav
