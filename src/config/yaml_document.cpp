// Builds Nodes from yaml-cpp's events, which keeps repeated keys visible and lets limits apply while parsing.
#include <fmt/core.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <algorithm>
#include <map>
#include <sstream>
#include <utility>

#include "config/node.h"

namespace tellonav {
namespace {

constexpr int kMaxAliases = 1000;
constexpr int kMarksPerListEntry = 5;  // One bracket may hold this part of a file's marks. A guess.

std::string too_many(int max_values) {
  return fmt::format("there are over {} values, aliases expanded. Split the file.", max_values);
}

class TreeBuilder final : public YAML::EventHandler {
 public:
  explicit TreeBuilder(const std::string& file) : file_(std::make_shared<const std::string>(file)) {
    root_.file = file_;
  }

  Node take() { return std::move(root_); }

  void OnDocumentStart(const YAML::Mark& mark) override {
    // At a stray comma, yaml-cpp reports empty documents without end.
    if (std::exchange(document_at_, mark.pos) == mark.pos) throw YAML::ParserException(mark, "no value can start here");
  }
  void OnDocumentEnd() override {}
  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override { add(make(mark, Node::Kind::empty), anchor); }
  void OnScalar(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                const std::string& value) override {
    Node node = make(mark, Node::Kind::scalar);
    node.scalar = value;
    add(std::move(node), anchor);
  }
  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const Node here = make(mark, Node::Kind::empty);
    if (++aliases_ > kMaxAliases)
      here.fail(fmt::format("there are over {} aliases. Write the values out.", kMaxAliases));
    const auto found = anchored_.find(anchor);
    if (found == anchored_.end()) here.fail("this alias refers to itself. Write the value out.");
    charge(found->second, here, open_.size());
    add(found->second, 0);
  }
  void OnSequenceStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value /*style*/) override {
    open_.push_back({make(mark, Node::Kind::list), anchor});
  }
  void OnMapStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value /*style*/) override {
    open_.push_back({make(mark, Node::Kind::table), anchor});
  }
  void OnSequenceEnd() override { close(); }
  void OnMapEnd() override { close(); }

 private:
  struct Open {
    Node node;
    YAML::anchor_t anchor;
    std::optional<Node> key;
    std::vector<Node> merged;  // From "<<: *alias"; the table's own keys win.
  };

  /// Counts `node` and all below it against the limits. Long text counts as several nodes.
  void charge(const Node& node, const Node& where, std::size_t depth) {
    nodes_ += 1 + (node.scalar.size() + node.key.size()) / 64;
    if (std::cmp_greater(nodes_, kMaxNodes)) where.fail(too_many(kMaxNodes));
    if (depth > kMaxNesting)
      where.fail(fmt::format("the nesting is over {} deep. Check the brackets and the indentation.", kMaxNesting));
    for (const Node& child : node.children) charge(child, where, depth + 1);
  }

  Node make(const YAML::Mark& mark, Node::Kind kind) {
    Node node{.kind = kind, .file = file_, .line = mark.line + 1, .column = mark.column};
    charge(node, node, open_.size());
    return node;
  }

  void close() {
    Open closed = std::move(open_.back());
    open_.pop_back();
    for (Node& inherited : closed.merged) {
      if (closed.node.find(inherited.key) == nullptr) closed.node.children.push_back(std::move(inherited));
    }
    add(std::move(closed.node), closed.anchor);
  }

  void add(Node node, YAML::anchor_t anchor) {
    if (anchor != 0) {
      charge(node, node, 0);
      anchored_[anchor] = node;
    }
    if (open_.empty()) {
      if (node.kind == Node::Kind::empty) return;
      if (root_.kind != Node::Kind::empty)
        node.fail(
            "a second document starts here. Remove any '---' line above it, and check that this is the right file.");
      root_ = std::move(node);
      return;
    }
    Open& parent = open_.back();
    if (parent.node.kind == Node::Kind::table && !parent.key) {
      if (node.kind != Node::Kind::scalar) node.fail("a key is expected here. Check the commas, colons and brackets.");
      parent.key = std::move(node);
      return;
    }
    if (const auto key = std::exchange(parent.key, std::nullopt)) {
      if (key->scalar == "<<" && node.kind == Node::Kind::table && node.children.size() <= 64) {
        parent.merged = std::move(node.children);
        return;
      }
      node.key = key->scalar;
      node.line = key->line;
    }
    parent.node.children.push_back(std::move(node));
  }

  std::shared_ptr<const std::string> file_;
  int document_at_ = -1;
  Node root_;
  std::vector<Open> open_;
  std::map<YAML::anchor_t, Node> anchored_;
  std::size_t nodes_ = 0;
  int aliases_ = 0;
};

/// Blanks OpenCV's "%YAML:1.0", and refuses what yaml-cpp would misread or be slow to refuse. It may queue every token
/// of a bracket before it reports the first, at about 330 bytes for each value, so they are counted here.
std::string prepared(const TextFile& file, int max_marks) {
  std::string text;
  std::istringstream lines(file.text);
  int number = 0;
  struct Bracket {
    int line;
    int commas;
  };
  std::vector<Bracket> open_brackets;
  int values = 0;  // There are at least this many.
  int marks = 0;   // Dashes, and tokens that can follow each other with no comma between.
  for (std::string line; std::getline(lines, line); text += line + '\n') {
    ++number;
    if (line.starts_with("%YAML") || trimmed(line).empty() || trimmed(line).starts_with('#')) line.clear();
    if (open_brackets.empty() && line.find('\t') < line.find_first_not_of(" \t")) {
      throw InputError(file.name, number, "this line is indented with a tab, which YAML forbids. Indent with spaces.");
    }
    std::replace(line.begin(), line.end(), '\t', ' ');
    marks += static_cast<int>(open_brackets.empty() && trimmed(line).starts_with("- "));
    char quote = 0;
    char before = ' ';
    for (const char c : line) {
      const bool starts_value = std::string_view(" [{,:").find(before) != std::string_view::npos;
      if (quote == 0) {
        values += static_cast<int>(!open_brackets.empty() && (c == ',' || c == ':'));
        marks += static_cast<int>(std::string_view("[{\"'?&*!").find(c) != std::string_view::npos);
      }
      if (quote != 0) {
        quote = c == quote && before != '\\' ? '\0' : quote;
      } else if (c == '#' && before == ' ') {
        break;
      } else if ((c == '"' || c == '\'') && starts_value) {
        quote = c;
      } else if ((c == '[' || c == '{') && starts_value) {
        open_brackets.push_back({number, 0});
      } else if ((c == ']' || c == '}') && !open_brackets.empty()) {
        open_brackets.pop_back();
      } else if (c == ',' && !open_brackets.empty() && ++open_brackets.back().commas > max_marks / kMarksPerListEntry) {
        throw InputError(
            file.name, open_brackets.back().line,
            fmt::format("the list that opens here has over {} entries. Check that this is the right file, or split it.",
                        max_marks / kMarksPerListEntry));
      }
      before = c;
    }
    if (open_brackets.size() > kMaxNesting) break;
    if (values > kMaxNodes || marks > max_marks)
      throw InputError(file.name, number, too_many(std::min(kMaxNodes, std::max(values, max_marks))));
  }
  if (open_brackets.size() > kMaxNesting) {
    throw InputError(file.name, number,
                     fmt::format("the nesting is over {} deep. Close the brackets above.", kMaxNesting));
  }
  if (!open_brackets.empty())
    throw InputError(file.name, open_brackets.back().line, "a bracket that opens here is never closed. Close it.");
  return text;
}

}  // namespace

Node parse_yaml(const TextFile& file, int max_marks) {
  std::istringstream stream(prepared(file, max_marks));
  TreeBuilder builder(file.name);
  try {
    YAML::Parser parser(stream);
    while (parser.HandleNextDocument(builder)) {
    }
  } catch (const YAML::Exception& error) {
    throw InputError(file.name, std::max(1, error.mark.line + 1),
                     fmt::format("this is not valid YAML: {}. Check the indentation, colons, commas and brackets here.",
                                 in_quotes(error.msg)));
  }
  Node root = builder.take();
  finish_document(root);
  return root;
}

}  // namespace tellonav
