#include "config/calibration_document.h"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <map>
#include <set>
#include <sstream>
#include <utility>

#include "config/calibration_dialects.h"
#include "config/numpy_file.h"
#include "config/rows.h"

namespace tellonav {
namespace {

constexpr std::size_t kBulkyBytes = 16384;

Node& add_entry(Node& table, const Node& at, const std::string& key, Node::Kind kind, std::string scalar = {}) {
  return table.children.emplace_back(
      Node{.kind = kind, .file = at.file, .line = at.line, .key = key, .name = key, .scalar = std::move(scalar)});
}

/// Some programs keep every picture and corner beside the lens. This empties long lists and strings, and Python's
/// b'...', and keeps the lines' numbers.
TextFile without_bulk(const TextFile& file) {
  const std::string_view text = file.text;
  std::string kept;
  std::vector<std::pair<std::size_t, std::size_t>> lists;  // Those open: where each starts, and the lines before it.
  std::size_t lines = 0;
  std::size_t lens_at = 0;
  for (std::size_t at = 0; at < text.size();) {
    const std::string_view rest = text.substr(at);
    const bool starts_word = at == 0 || text[at - 1] == ' ' || text[at - 1] == '\n';
    const bool is_bytes = starts_word && rest.starts_with("b'");
    const char* ends = is_bytes ? "'\n" : (rest[0] == '"' ? "\"\n" : (starts_word && rest[0] == '#' ? "\n" : nullptr));
    const std::size_t last = ends != nullptr ? rest.find_first_of(ends, is_bytes ? 2 : 1) : 0;
    const std::string_view token = rest.substr(0, last < rest.size() ? last + 1 : last);
    at += token.size();
    lines += static_cast<std::size_t>(token.back() == '\n');
    kept += token.back() != '\n' && (is_bytes || token.size() > kBulkyBytes) ? "''" : token;
    if (token.find("ntrinsic") != std::string_view::npos) lens_at = kept.size();
    if (token == "[" && lists.size() <= kMaxNesting) lists.emplace_back(kept.size(), lines);
    if (token != "]" || lists.empty()) continue;
    const auto [start, lines_before] = lists.back();
    lists.pop_back();
    if (lens_at > start || kept.size() - start < kBulkyBytes) continue;
    kept.resize(start);
    kept += std::string(lines - lines_before, '\n') + std::string(64, ' ') + ']';  // Further in than its key.
  }
  if (kept.size() > kMaxDocumentBytes + lines)
    throw InputError(file.name, 1, "there is far more here than a calibration. Check that it is the right file.");
  return {file.name, kept};
}

/// ORB-SLAM's Camera.fx and LEFT.K.
Node with_dotted_keys_nested(Node root) {
  if (root.kind != Node::Kind::table || root.children.size() > 2000) return root;
  for (Node& entry : std::exchange(root.children, {})) {
    Node* table = &root;
    for (std::size_t dot = 0, depth = 0; (dot = entry.key.find('.')) != std::string::npos && depth < 3; ++depth) {
      const std::string key = entry.key.substr(0, dot);
      entry.key.erase(0, dot + 1);
      const auto found = std::find_if(table->children.begin(), table->children.end(),
                                      [&](const Node& c) { return c.key == key && c.kind == Node::Kind::table; });
      table = found != table->children.end() ? &*found : &add_entry(*table, entry, key, Node::Kind::table);
    }
    table->children.push_back(std::move(entry));
  }
  return root;
}

/// pandas and R number a table's rows in a first column with no name. If the header does not name the parts of a lens,
/// it numbers the columns, and goes too.
TextFile without_row_labels(TextFile file) {
  const std::size_t start = file.text.starts_with("\"\"") ? 2 : 0;
  const char separator = file.text.size() > start ? file.text[start] : ' ';
  if (separator != ',' && separator != ';' && separator != '\t') return file;
  std::istringstream lines(file.text);
  std::string header;
  std::getline(lines, header);
  const auto columns = std::count(header.begin(), header.end(), separator);
  const bool has_names =
      columns >= 4 && std::any_of(header.begin(), header.end(), [](unsigned char c) { return std::isalpha(c) != 0; });
  std::string kept = (has_names ? header.substr(start + 1) : "") + '\n';
  for (std::string line; std::getline(lines, line); kept += line + '\n') {
    if (trimmed(line).empty()) continue;
    if (std::count(line.begin(), line.end(), separator) != columns) return file;
    const std::size_t end = line.find(separator);
    if (has_names || line.find_first_not_of("\"0123456789") == end) line.erase(0, end + 1);
  }
  return {file.name, kept};
}

/// The lines of what Python, OpenCV or a spreadsheet printed, with its punctuation gone.
std::vector<Node> words_of(TextFile file) {
  const bool decimal_commas = file.text.find(';') != std::string::npos &&
                              file.text.find_first_of("[(") == std::string::npos &&
                              file.text.find(", ") == std::string::npos;
  int line = 1;
  for (std::size_t i = 1; i + 1 < file.text.size(); ++i) {
    const char c = file.text[i];
    line += static_cast<int>(c == '\n');
    if ((c == ',' || c == ';') && file.text[i - 1] == c &&
        std::string_view("-0123456789").find(file.text[i + 1]) != std::string_view::npos)
      throw InputError(file.name, line, "a cell of this row is empty. Write its number.");
  }
  for (char& c : file.text) {
    if (c == ',' && decimal_commas) c = '.';
    if (std::string_view("[](),;:=\"'").find(c) != std::string_view::npos) c = ' ';
  }
  std::vector<Node> rows = parse_rows(file);
  const std::set<std::string> noise{"array", "np.array", "numpy.array", "dtype", "float32", "float64", "np.float64"};
  for (Node& row : rows) std::erase_if(row.children, [&](const Node& word) { return noise.contains(word.scalar); });
  return rows;
}

/// Adds the numbers that stand under a heading, which may be empty.
void add_headed(Node& cameras, const std::vector<Node>& heading, std::vector<Node> numbers) {
  if (numbers.empty() && heading.size() < 2) return;
  if (heading.size() >= 4 && heading.size() == numbers.size()) {  // A table's header.
    for (std::size_t i = 0; i < heading.size(); ++i) add_headed(cameras, {heading[i]}, {numbers[i]});
    return;
  }
  std::string key;
  std::string value;  // With no numbers, the first word is the key.
  for (const Node& word : heading) {
    std::string& text = numbers.empty() && !key.empty() ? value : key;
    text += (text.empty() ? "" : " ") + word.scalar;
  }
  const Node at = heading.empty() ? numbers[0] : heading[0];
  if (cameras.children.empty() || (cameras.children.back().find(key) != nullptr && !key.empty()) ||
      cameras.children.back().children.size() > 64)
    add_entry(cameras, at, {}, Node::Kind::table);
  Node& camera = cameras.children.back();
  if (numbers.size() <= 1) {
    add_entry(camera, at, key, Node::Kind::scalar, numbers.empty() ? value : numbers[0].scalar);
    return;
  }
  // The distortion may follow the matrix with nothing between.
  const std::size_t first = numbers.size() > 12 && numbers[8].number() == 1.0 ? 9 : numbers.size();
  add_entry(camera, at, key, Node::Kind::list)
      .children.assign(numbers.begin(), numbers.begin() + static_cast<std::ptrdiff_t>(first));
  if (first < numbers.size())
    add_entry(camera, numbers[first], {}, Node::Kind::list).children.assign(numbers.begin() + 9, numbers.end());
}

/// A list of tables: a heading that comes again starts another camera.
Node parse_headed_numbers(const TextFile& file) {
  const std::vector<Node> rows = words_of(file);
  if (!rows.empty() && rows[0].children.size() > 4 && parse_number(rows[0].children[0].scalar) &&
      std::isalpha(static_cast<unsigned char>(rows[0].children[1].scalar[0])) != 0) {
    if (rows.size() > 1) rows[1].fail("this is a second camera. Keep only the line of the one that you use.");
    return colmap_camera_info(rows[0]);
  }
  Node cameras{.kind = Node::Kind::list, .file = std::make_shared<const std::string>(file.name)};
  std::vector<Node> heading;
  std::vector<Node> numbers;
  for (const Node& row : rows) {
    for (const Node& word : row.children) {
      if (const std::string lower = lower_case(word.scalar); lower == "nan" || lower == "inf") word.number();
      const bool is_number = parse_number(word.scalar).has_value();
      // Without a heading, a word among the numbers is a mistake.
      if (!is_number && heading.empty() && !numbers.empty() && &word != row.children.data()) word.number();
      if (!is_number && (!numbers.empty() || &word == row.children.data()))
        add_headed(cameras, std::exchange(heading, {}), std::exchange(numbers, {}));
      (is_number ? numbers : heading).push_back(word);
    }
  }
  add_headed(cameras, heading, numbers);
  return cameras.children.size() == 1 ? cameras.children[0] : cameras;
}

bool is_pickle(const std::string& extension, std::string_view bytes) {
  return (bytes.size() > 2 && bytes[0] == '\x80' && bytes[1] >= 2 && bytes[1] <= 5) || bytes.starts_with("(dp") ||
         bytes.starts_with("(lp") || bytes.substr(0, 40).find("cnumpy.") != std::string_view::npos ||
         extension == ".pkl" || extension == ".pickle";
}

}  // namespace

Node colmap_camera_info(const Node& row) {
  const std::map<std::string, std::vector<std::string>> models{
      {"simple_pinhole", {"f", "cx", "cy"}},
      {"pinhole", {"fx", "fy", "cx", "cy"}},
      {"simple_radial", {"f", "cx", "cy", "k1"}},
      {"radial", {"f", "cx", "cy", "k1", "k2"}},
      {"opencv", {"fx", "fy", "cx", "cy", "k1", "k2", "p1", "p2"}},
      {"full_opencv", {"fx", "fy", "cx", "cy", "k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6"}},
      {"opencv_fisheye", {"fx", "fy", "cx", "cy", "k1", "k2", "k3", "k4"}},
      {"radial_fisheye", {"f", "cx", "cy", "k1", "k2"}},
      {"simple_radial_fisheye", {"f", "cx", "cy", "k1"}}};
  const std::vector<Node>& words = row.children;
  if (words.size() < 5) row.fail("a camera needs an id, a model, a width, a height and parameters. Export it again.");
  const auto found = models.find(lower_case(words[1].scalar));
  if (found == models.end()) refuse_lens_model(words[1]);
  const auto& [model, keys] = *found;
  if (words.size() != 4 + keys.size()) {
    row.fail(
        fmt::format("this model has {} parameters, and there are {}. Export it again.", keys.size(), words.size() - 4));
  }
  Node camera{.kind = Node::Kind::table, .file = row.file, .line = row.line};
  const auto add = [&](const std::string& key, const std::string& value) {
    add_entry(camera, row, key, Node::Kind::scalar, value);
  };
  add("distortion_model", model.ends_with("fisheye") ? "equidistant" : "plumb_bob");
  add("width", words[2].scalar);
  add("height", words[3].scalar);
  // COLMAP puts the first pixel's centre at 0.5.
  for (std::size_t i = 0; i < keys.size(); ++i)
    add(keys[i], fmt::format("{}", words[4 + i].number() - (keys[i][0] == 'c' ? 0.5 : 0.0)));
  return camera;
}

Node parse_calibration_document(const std::string& name, std::string_view bytes) {
  const std::string extension = lower_case(std::filesystem::path(name).extension().string());
  if (is_numpy(bytes)) return parse_numpy(name, bytes);
  if (is_pickle(extension, bytes))
    throw needs_python(name, "a Python pickle", "numpy, pickle", "pickle.load(open({}, 'rb'), encoding='latin1')");
  const TextFile file = without_row_labels(without_bulk(decode_text(name, bytes)));
  if (trimmed(file.text).starts_with('<')) return parse_opencv_xml(file);
  const std::size_t first = std::min(file.text.find_first_not_of("[( \t\n"), file.text.size());
  if (starts_with_number({name, file.text.substr(first)}) ||
      ('\n' + lower_case(file.text)).find("\n[image]") != std::string::npos)
    return parse_headed_numbers(file);

  const bool may_be_prose = !extension.empty() && extension != ".yaml" && extension != ".yml" && extension != ".json";
  std::exception_ptr refusal;
  Node root;
  try {
    root = with_dotted_keys_nested(parse_yaml(file));
    // YAML takes a printed list, which has no commas, for one word.
    if (const LensParts parts = lens_parts_in(root); parts.matrix || (parts.distortion && !may_be_prose)) return root;
  } catch (const InputError&) {
    refusal = std::current_exception();
  }
  if (file.text.find("!!python/object") != std::string::npos)
    throw needs_python(name, "YAML with pickled objects", "numpy, yaml", "yaml.unsafe_load(open({}))");
  if (may_be_prose) {
    Node headed = parse_headed_numbers(file);
    const LensParts parts = lens_parts_in(headed);
    if (parts.matrix || (parts.distortion && !lens_parts_in(root).distortion)) return headed;
  }
  if (refusal) std::rethrow_exception(refusal);
  return root;
}

}  // namespace tellonav
