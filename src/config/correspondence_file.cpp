#include "config/correspondence_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <unordered_map>

namespace tellonav {
namespace {

constexpr std::array<std::string_view, 7> kColumns{"problem", "X", "Y", "Z", "x", "y", "weight"};
constexpr std::size_t kWeight = 6;
constexpr std::size_t kAbsent = std::string::npos;
constexpr const char* kNoHeader =
    "there is no header with all six columns (capitals for the point, small x and y for its image). Start the file "
    "with the line problem,X,Y,Z,x,y.";

/// The fields of one line, unquoted and trimmed, without empty ones at the end.
std::vector<std::string> split(std::string_view line, char separator) {
  std::vector<std::string> fields(1);
  bool quoted = false;
  for (std::size_t i = 0; i < line.size(); ++i) {
    if (line[i] == '"' && quoted && line.substr(i + 1, 1) == "\"") {
      fields.back() += line[i++];
    } else if (line[i] == '"' && (quoted || trimmed(fields.back()).empty())) {
      quoted = !quoted;
    } else if (line[i] == separator && !quoted) {
      fields.emplace_back();
    } else {
      fields.back() += line[i];
    }
  }
  for (std::string& field : fields) field = std::string(trimmed(field));
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
  return fields;
}

struct Header {
  char separator;
  std::size_t fields;
  std::array<std::size_t, kColumns.size()> column;
};

std::optional<Header> parse_header(std::string_view line) {
  for (const char separator : {',', ';', '\t', '|'}) {
    std::vector<std::string> names = split(line, separator);
    for (std::string& name : names) {
      name = std::string(trimmed(name.substr(0, name.find_first_of("(["))));  // Its unit.
      if (name == "u" || name == "v") name = name == "u" ? "x" : "y";
    }
    Header header{separator, names.size(), {}};
    // Only case tells X from x. Where it is lost, their order does.
    const auto has = [&](const char* name) { return std::count(names.begin(), names.end(), name) == 1; };
    const bool by_case = has("X") && has("x") && has("Z");
    for (std::size_t c = 0; c < kColumns.size(); ++c) {
      const bool exact = by_case && kColumns[c].size() == 1;
      const auto matches = [&](const std::string& name) {
        return exact ? name == kColumns[c] : lower_case(name) == lower_case(kColumns[c]);
      };
      auto found = std::find_if(names.begin(), names.end(), matches);
      if (!exact && (c == 4 || c == 5) && found != names.end()) found = std::find_if(found + 1, names.end(), matches);
      header.column[c] = found == names.end() ? kAbsent : static_cast<std::size_t>(found - names.begin());
    }
    if (std::find(header.column.begin(), header.column.begin() + kWeight, kAbsent) == header.column.begin() + kWeight)
      return header;
  }
  return std::nullopt;
}

/// Also with a decimal comma, which can reach a field only in quotes or between other separators.
std::optional<double> parse_cell(std::string field) {
  std::replace(field.begin(), field.end(), ',', '.');
  return parse_number(field);
}

/// Whether it has words, and no number, where the coordinates belong.
bool is_row_of_units(std::vector<std::string> fields, const Header& header, const std::string& file, int line) {
  fields.resize(std::max(fields.size(), header.fields));
  const auto field = [&](std::size_t column) -> const std::string& { return fields[header.column[column]]; };
  for (std::size_t c = 1; c < kWeight; ++c) {
    if (parse_cell(field(c)) || field(c).size() > 16 || lower_case(field(c)) == "nan") return false;
  }
  if (field(1) != field(2) || field(1) != field(3))
    throw InputError(file, line, "X, Y and Z have different units. Give all three in one.");
  return true;
}

npnp::Correspondence parse_row(std::vector<std::string>& fields, const Header& header, const std::string& file,
                               int line) {
  if (fields.size() > header.fields) {
    throw InputError(file, line,
                     fmt::format("this row has {} fields and the header {}. Write decimals with a point, not a comma.",
                                 fields.size(), header.fields));
  }
  fields.resize(header.fields);
  std::array<double, kColumns.size()> values{0, 0, 0, 0, 0, 0, 1};
  for (std::size_t c = 1; c < kColumns.size(); ++c) {
    if (header.column[c] == kAbsent) continue;
    const std::string& field = fields[header.column[c]];
    const auto value = parse_cell(field);
    if (field.empty())
      throw InputError(file, line, fmt::format("{} is missing. Give every row problem,X,Y,Z,x,y.", kColumns[c]));
    if (!value) {
      throw InputError(
          file, line,
          fmt::format("{} is {}, which is not a finite number. Write plain numbers, with no unit or thousands mark.",
                      kColumns[c], in_quotes(field)));
    }
    values[c] = *value;
  }
  if (values[kWeight] < 0.0) throw InputError(file, line, "the weight is negative. Give zero or more.");
  return {{values[1], values[2], values[3]}, {values[4], values[5], 1.0}, values[kWeight]};
}

}  // namespace

std::vector<LabelledProblem> parse_correspondences(const TextFile& file, const Lens* lens) {
  constexpr int kMaxLinesBeforeHeader = 10;
  std::optional<Header> header;
  std::vector<LabelledProblem> problems;
  std::unordered_map<std::string, std::size_t> index;
  int number = 0;
  int skipped = 0;
  for (std::string_view rest = file.text; !rest.empty();) {
    const std::string_view line = rest.substr(0, rest.find('\n'));
    rest.remove_prefix(std::min(rest.size(), line.size() + 1));
    ++number;
    if (trimmed(line).empty() || (!header && trimmed(line).starts_with('#'))) continue;
    if (!header) {
      header = parse_header(line);
      if (!header && ++skipped > kMaxLinesBeforeHeader) break;
      continue;
    }
    std::vector<std::string> fields = split(line, header->separator);
    if (fields.empty() || (fields[0].starts_with('#') && fields.size() < header->fields)) continue;
    if (problems.empty() && is_row_of_units(fields, *header, file.name, number)) continue;
    npnp::Correspondence correspondence = parse_row(fields, *header, file.name, number);
    const auto ray = lens != nullptr ? lens->ray(correspondence.ray.head<2>()) : correspondence.ray;
    if (!ray)
      throw InputError(file.name, number,
                       "this pixel is outside the lens model's valid area. Check it, and the calibration.");
    correspondence.ray = *ray;
    const std::string& label = fields[header->column[0]];
    if (label.empty())
      throw InputError(file.name, number, "this row has no problem label. Repeat the label on every row.");
    const auto [entry, added] = index.emplace(label, problems.size());
    if (added) problems.push_back({label, {}});
    problems[entry->second].correspondences.push_back(correspondence);
  }
  if (!header) throw InputError(file.name, 1, kNoHeader);
  if (problems.empty())
    throw InputError(file.name, number, "there are no rows under the header. Add one for each point.");
  return problems;
}

bool looks_like_pixels(const LabelledProblem& problem) {
  constexpr double kMaxRadius = 5.7;  // On the plane z = 1, this is 80 degrees off the optical axis.
  const auto is_far_out = [](const npnp::Correspondence& c) { return c.ray.head<2>().norm() > kMaxRadius; };
  return 2 * std::count_if(problem.correspondences.begin(), problem.correspondences.end(), is_far_out) >
         std::ssize(problem.correspondences);
}

}  // namespace tellonav
