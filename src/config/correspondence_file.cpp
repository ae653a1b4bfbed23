#include "config/correspondence_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <unordered_map>
#include <utility>

#include "camera/file_descriptor.h"

namespace tellonav {
namespace {

constexpr std::array<std::string_view, 7> kColumns{"problem", "X", "Y", "Z", "x", "y", "weight"};
constexpr std::size_t kWeight = 6;
constexpr std::size_t kAbsent = std::string::npos;
constexpr int kMaxLinesBeforeHeader = 10;
constexpr std::size_t kMaxCsvLineBytes = 128U << 10U;  // Eight times a spreadsheet's widest row of empty cells.
// The rows of a problem may lie anywhere in the file, so all are held. This keeps the program within 100 MB.
constexpr std::size_t kMaxHeldBytes = 64U << 20U;
constexpr std::size_t kBytesOfAProblem = 256;  // Its entries in the list and the index, with their spare capacity.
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

/// A file's lines, one at a time, each decoded as decode_text() does a whole file.
class CsvLines {
 public:
  // Opened without blocking, so that a FIFO with no writer reads as empty.
  explicit CsvLines(const std::string& path)
      : path_(path), file_(::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)) {
    if (!file_ || ::fcntl(file_.get(), F_SETFL, 0) != 0) fail();
    if (!has(2)) return;
    if (bytes_.starts_with("\xFE\xFF") || (bytes_[0] == 0 && bytes_[1] != 0)) {
      mark_ = "\xFE\xFF";
    } else if (bytes_.starts_with("\xFF\xFE") || bytes_[1] == 0) {
      mark_ = "\xFF\xFE";
    }
  }

  /// Valid until the next call.
  std::optional<std::string_view> next() {
    const std::size_t width = mark_.size() == 2 ? 2 : 1;
    const auto is_at = [&](std::size_t offset, char wanted) {
      const std::size_t low = mark_[0] == '\xFE' ? 1 : 0;
      return has(offset + width) && bytes_[start_ + offset + low] == wanted &&
             (width == 1 || bytes_[start_ + offset + 1 - low] == 0);
    };
    if (!has(width)) return std::nullopt;
    ++number_;
    std::size_t length = 0;
    while (length <= kMaxCsvLineBytes && has(length + width) && !is_at(length, '\n') && !is_at(length, '\r'))
      length += width;
    try {
      line_ = decode_text(path_, mark_ + bytes_.substr(start_, length)).text;
    } catch (const InputError&) {
      throw InputError(path_, number_, "this is not a text file. Save it as plain UTF-8 text.");
    }
    if (length > kMaxCsvLineBytes) {
      throw InputError(
          path_, number_,
          fmt::format("this line is over {} kB long. Give each point a line of its own.", kMaxCsvLineBytes >> 10U));
    }
    if (is_at(length, '\r')) length += width;
    if (is_at(length, '\n')) length += width;
    start_ += length;
    return line_;
  }

 private:
  [[noreturn]] void fail() const {
    throw InputError(fmt::format("{}: {}. Check the path.", path_, std::strerror(errno)));
  }

  /// Reads until there are so many bytes from the line's start, or the file ends.
  bool has(std::size_t count) {
    while (bytes_.size() - start_ < count && !has_ended_) {
      std::array<char, 16384> chunk{};
      const ssize_t got = ::read(file_.get(), chunk.data(), chunk.size());
      if (got < 0) fail();
      has_ended_ = got == 0;
      bytes_.erase(0, std::exchange(start_, 0)).append(chunk.data(), got);
      total_ += got;
      if (total_ > kMaxCorrespondenceBytes) {
        throw InputError(fmt::format("{}: the file is over the limit of {} MB. Is it the right one?", path_,
                                     kMaxCorrespondenceBytes >> 20U));
      }
    }
    return bytes_.size() - start_ >= count;
  }

  std::string path_;
  FileDescriptor file_;
  std::string mark_ = "\xEF\xBB\xBF";  // The byte-order mark that tells decode_text() the file's encoding.
  std::string bytes_;
  std::string line_;
  std::size_t start_ = 0;
  std::size_t total_ = 0;
  int number_ = 0;
  bool has_ended_ = false;
};

/// Gathers rows into problems, within a limit on memory.
class ProblemList {
 public:
  /// False if there is no room for it.
  bool add(const std::string& label, const npnp::Correspondence& row) {
    const auto [entry, is_new] = index_.try_emplace(label, problems_.size());
    if (is_new) {
      if (!problems_.empty()) trim(problems_.back().correspondences);
      problems_.push_back({label, {}});
      bytes_ += kBytesOfAProblem + 2 * label.size();
    }
    std::vector<npnp::Correspondence>& rows = problems_[entry->second].correspondences;
    if (rows.size() == rows.capacity()) {
      const std::size_t more = rows.size() / 2 + 4;
      if (bytes_ + (rows.size() + more) * sizeof(row) > kMaxHeldBytes) return false;  // Both copies exist for a moment.
      bytes_ += more * sizeof(row);
      rows.reserve(rows.size() + more);
    }
    rows.push_back(row);
    return true;
  }

  bool empty() const { return problems_.empty(); }
  std::vector<LabelledProblem> take() { return std::move(problems_); }

 private:
  void trim(std::vector<npnp::Correspondence>& rows) {
    if (bytes_ + rows.size() * sizeof(rows[0]) > kMaxHeldBytes) return;
    bytes_ -= (rows.capacity() - rows.size()) * sizeof(rows[0]);
    rows.shrink_to_fit();
  }

  std::vector<LabelledProblem> problems_;
  std::unordered_map<std::string, std::size_t> index_;
  std::size_t bytes_ = 0;
};

/// `next_line` gives a view of each line in turn, and then nothing.
template <typename NextLine>
std::vector<LabelledProblem> parse_correspondence_lines(const std::string& file, NextLine next_line, const Lens* lens) {
  std::optional<Header> header;
  ProblemList problems;
  int number = 0;
  int skipped = 0;
  while (const std::optional<std::string_view> line = next_line()) {
    ++number;
    if (trimmed(*line).empty() || (!header && trimmed(*line).starts_with('#'))) continue;
    if (!header) {
      header = parse_header(*line);
      if (!header && ++skipped > kMaxLinesBeforeHeader) break;
      continue;
    }
    std::vector<std::string> fields = split(*line, header->separator);
    if (fields.empty() || (fields[0].starts_with('#') && fields.size() < header->fields)) continue;
    if (problems.empty() && is_row_of_units(fields, *header, file, number)) continue;
    npnp::Correspondence correspondence = parse_row(fields, *header, file, number);
    const auto ray = lens != nullptr ? lens->ray(correspondence.ray.head<2>()) : correspondence.ray;
    if (!ray)
      throw InputError(file, number,
                       "this pixel is outside the lens model's valid area. Check it, and the calibration.");
    correspondence.ray = *ray;
    const std::string& label = fields[header->column[0]];
    if (label.empty()) throw InputError(file, number, "this row has no problem label. Repeat the label on every row.");
    if (!problems.add(label, correspondence)) {
      throw InputError(
          file, number,
          fmt::format("the rows so far fill the limit of {} MB of memory. Split the file before this line.",
                      kMaxHeldBytes >> 20U));
    }
  }
  if (!header) throw InputError(file, 1, kNoHeader);
  if (problems.empty()) throw InputError(file, number, "there are no rows under the header. Add one for each point.");
  return problems.take();
}

}  // namespace

std::vector<LabelledProblem> parse_correspondences(const TextFile& file, const Lens* lens) {
  std::string_view rest = file.text;
  const auto next_line = [&]() -> std::optional<std::string_view> {
    if (rest.empty()) return std::nullopt;
    const std::string_view line = rest.substr(0, rest.find('\n'));
    rest.remove_prefix(std::min(rest.size(), line.size() + 1));
    return line;
  };
  return parse_correspondence_lines(file.name, next_line, lens);
}

std::vector<LabelledProblem> read_correspondences(const std::string& path, const Lens* lens) {
  CsvLines reader(path);
  return parse_correspondence_lines(
      path, [&] { return reader.next(); }, lens);
}

bool looks_like_pixels(const LabelledProblem& problem) {
  constexpr double kMaxRadius = 5.7;  // On the plane z = 1, this is 80 degrees off the optical axis.
  const auto is_far_out = [](const npnp::Correspondence& c) { return c.ray.head<2>().norm() > kMaxRadius; };
  return 2 * std::count_if(problem.correspondences.begin(), problem.correspondences.end(), is_far_out) >
         std::ssize(problem.correspondences);
}

}  // namespace tellonav
