#include "config/rows.h"

#include <fmt/core.h>

#include <sstream>

namespace tellonav {

void for_each_row(const TextFile& file, char separator, const std::function<void(const Node&)>& visit) {
  Node row{.kind = Node::Kind::list, .file = std::make_shared<const std::string>(file.name), .name = "this line"};
  const std::string gaps{' ', '\t', separator};
  std::istringstream lines(file.text);
  for (std::string whole; std::getline(lines, whole); ++row.line) {
    const std::string_view line = std::string_view(whole).substr(0, whole.find('#'));
    row.children.clear();
    for (std::size_t end = 0, start = 0; (start = line.find_first_not_of(gaps, end)) != std::string_view::npos;) {
      if (std::ssize(row.children) == kMaxNodes)
        row.fail("this line is far too long. Check that it is the right file.");
      end = std::min(line.find_first_of(gaps, start), line.size());
      row.children.push_back({.kind = Node::Kind::scalar,
                              .file = row.file,
                              .line = row.line,
                              .name = fmt::format("field {}", row.children.size() + 1),
                              .scalar = std::string(line.substr(start, end - start))});
    }
    if (!row.children.empty() || line.size() == whole.size()) visit(row);
  }
}

std::vector<Node> parse_rows(const TextFile& file, char separator) {
  std::vector<Node> rows;
  std::size_t words = 0;
  for_each_row(file, separator, [&](const Node& row) {
    words += row.children.size();
    if (words > kMaxNodes) row.fail(fmt::format("there are over {} values. Split the file.", kMaxNodes));
    if (!row.children.empty()) rows.push_back(row);
  });
  return rows;
}

bool starts_with_number(const TextFile& file) {
  std::istringstream lines(file.text);
  for (std::string line; std::getline(lines, line);) {
    const std::string_view words = trimmed(line);
    if (words.empty() || words.starts_with('#')) continue;
    return parse_number(words.substr(0, words.find_first_of(" \t,;#"))).has_value();
  }
  return false;
}

}  // namespace tellonav
