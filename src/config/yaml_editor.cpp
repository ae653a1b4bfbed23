// Each step finds one difference between the parsed text and the wanted tree, edits the text there, and parses it
// again. So the parser, not this file's scanner, decides when the text is right, and aliases need no special case.
#include "config/yaml_editor.h"

#include <fmt/core.h>

#include <algorithm>

namespace tellonav {
namespace {

constexpr std::size_t kNowhere = std::string::npos;
constexpr int kMaxEdits = 1000;  // A guess: more values than anyone changes between two saves.

bool is_absent(const Node& node) {
  return node.kind == Node::Kind::empty ||
         (node.kind == Node::Kind::table && std::all_of(node.children.begin(), node.children.end(), is_absent));
}

std::string scalar_text(const std::string& text) {
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '.' || c == '/' || c == '_' || c == '-';
  };
  if (!text.empty() && text != "-" && lower_case(text) != "null" && std::all_of(text.begin(), text.end(), is_plain))
    return text;
  std::string quoted = "\"";
  for (const char c : text) {
    const bool is_special = c == '"' || c == '\\' || static_cast<unsigned char>(c) < 32;
    quoted += is_special ? fmt::format("\\x{:02x}", int{c}) : std::string(1, c);
  }
  return quoted + "\"";
}

std::string flow_text(const Node& node) {
  if (node.kind == Node::Kind::scalar) return scalar_text(node.scalar);
  const bool is_list = node.kind == Node::Kind::list;
  std::string text;
  for (const Node& child : node.children) {
    if (is_list || !is_absent(child))
      text += (text.empty() ? "" : ", ") + (is_list ? "" : scalar_text(child.key) + ": ") + flow_text(child);
  }
  return is_list ? "[" + text + "]" : "{" + text + "}";
}

/// A table's entry as whole lines. A table or a list of tables gets a line for each.
std::string block_text(const Node& node, std::size_t indent) {
  std::string text = std::string(indent, ' ') + scalar_text(node.key) + ":";
  if (std::none_of(node.children.begin(), node.children.end(),
                   [](const Node& c) { return c.kind == Node::Kind::table; }))
    return text + " " + flow_text(node) + "\n";
  text += "\n";
  for (const Node& child : node.children) {
    if (node.kind == Node::Kind::list) text += std::string(indent + 2, ' ') + "- " + flow_text(child) + "\n";
    if (node.kind == Node::Kind::table && !is_absent(child)) text += block_text(child, indent + 2);
  }
  return text;
}

struct Range {
  std::size_t begin;
  std::size_t end;
};

/// A text that ends with a newline, and the places of its comments and values. It serves for one edit.
class YamlText {
 public:
  explicit YamlText(std::string text) : text_(std::move(text)), code_(text_) { blank_all_but_structure(); }

  /// The text after one edit towards `wanted`. `present` is what it parses as, and differs from that.
  std::string step(const Node& present, const Node& wanted) const {
    const Range all = trim({0, code_.size()});
    if (all.begin == all.end) return text_ + block_text(*first_difference(present, wanted), 0);
    return step_in(all, present, wanted);
  }

  /// As rearrange_yaml_list(), for a list of `count` items.
  std::string rearranged(const Node& list, std::span<const int> origins, std::size_t count) const {
    const std::vector<Range> entries = parts_of(trim({0, code_.size()}));
    const auto entry =
        std::find_if(entries.begin(), entries.end(), [&](Range part) { return has_key(part, list.key); });
    if (entry == entries.end()) return text_;
    const Range value = trim({after_key(*entry, false), entry->end});
    if (value.begin == value.end || !is_dash(value.begin) || origins.empty()) return text_;
    // An item's lines begin with the comments above it.
    std::vector<Range> items = parts_of(value);
    if (items.size() != count) return text_;
    const std::size_t begin = text_.find('\n', entry->begin) + 1;
    for (std::size_t i = 0; i < count; ++i)
      items[i] = {i == 0 ? begin : items[i - 1].end, text_.find('\n', items[i].end) + 1};
    const std::size_t indent = column_of(value.begin);
    std::string text = text_.substr(0, begin);
    std::vector<bool> is_written(count);
    for (std::size_t i = 0; i < origins.size(); ++i) {
      const auto origin = static_cast<std::size_t>(origins[i]);
      if (origin < count && !is_written[origin]) {
        is_written[origin] = true;
        text.append(text_, items[origin].begin, items[origin].end - items[origin].begin);
      } else {
        text += std::string(indent, ' ') + "- " + flow_text(list.children[i]) + "\n";
      }
    }
    for (std::size_t i = 0; i < count; ++i) text += is_written[i] ? "" : comments_in(items[i], indent);
    return text + text_.substr(items.back().end);
  }

  /// As whole lines.
  std::string comments_in(Range range, std::size_t indent) const {
    std::string lines;
    for (const Range& comment : comments_) {
      if (comment.begin >= range.begin && comment.begin < range.end)
        lines += std::string(indent, ' ') + text_.substr(comment.begin, comment.end - comment.begin) + "\n";
    }
    return lines;
  }

 private:
  /// Comments, directives and document markers become spaces, and whatever is in quotes becomes letters.
  void blank_all_but_structure() {
    char last = '\n';  // The last character that is not a space.
    for (std::size_t i = 0; i < text_.size(); ++i) {
      const std::string_view rest = std::string_view(text_).substr(i);
      const bool starts_line = i == 0 || text_[i - 1] == '\n';
      std::size_t end = i + 1;
      if (rest[0] == '#' && (starts_line || code_[i - 1] == ' ')) {
        end = comments_.emplace_back(Range{i, text_.find('\n', i)}).end;
      } else if (starts_line && (rest[0] == '%' || rest.starts_with("---") || rest.starts_with("..."))) {
        end = rest[0] == '%' ? text_.find('\n', i) : i + 3;
      } else if ((rest[0] == '"' || rest[0] == '\'') && std::string_view("\n[{,:-").find(last) != kNowhere) {
        while (end + 2 < text_.size() && (text_[end] != rest[0] || text_.compare(end, 2, "''") == 0))
          end += text_[end] == (rest[0] == '"' ? '\\' : '\'') ? 2 : 1;
        code_.replace(i, end + 1 - i, end + 1 - i, last = 'x');
        i = end;
        continue;
      } else if (rest[0] != '\t') {
        last = rest[0] == ' ' ? last : rest[0];
        continue;
      }
      code_.replace(i, end - i, end - i, ' ');
      i = end - 1;
    }
  }

  static bool is_space(char c) { return c == ' ' || c == '\n'; }
  Range trim(Range range) const {
    while (range.begin < range.end && is_space(code_[range.end - 1])) --range.end;
    while (range.begin < range.end && is_space(code_[range.begin])) ++range.begin;
    return range;
  }
  std::size_t line_start(std::size_t at) const { return at == 0 ? 0 : code_.rfind('\n', at - 1) + 1; }
  std::size_t column_of(std::size_t at) const { return at - line_start(at); }
  bool is_flow(Range value) const { return code_[value.begin] == '{' || code_[value.begin] == '['; }
  bool is_dash(std::size_t at) const { return code_[at] == '-' && is_space(code_[at + 1]); }

  /// The entries of a table, or the items of a list.
  std::vector<Range> parts_of(Range value) const {
    const bool flow = is_flow(value);
    const Range inner = flow ? Range{value.begin + 1, value.end - 1} : value;
    std::vector<Range> parts;
    std::size_t begin = inner.begin;
    int depth = 0;
    for (std::size_t i = inner.begin; i <= inner.end; ++i) {
      // A list may be indented no further than its key.
      const bool starts_part = flow ? code_[i] == ','
                                    : i == code_.find_first_not_of(' ', line_start(i)) && code_[i] != '\n' &&
                                          column_of(i) == column_of(value.begin) && is_dash(i) == is_dash(value.begin);
      if (i == inner.end || (depth == 0 && starts_part)) {
        if (const Range part = trim({begin, i}); part.begin < part.end) parts.push_back(part);
        begin = flow ? i + 1 : i;
      }
      depth +=
          static_cast<int>(code_[i] == '{' || code_[i] == '[') - static_cast<int>(code_[i] == '}' || code_[i] == ']');
    }
    return parts;
  }

  bool has_key(Range entry, std::string_view key) const {
    const std::string_view name =
        trimmed(std::string_view(text_).substr(entry.begin, code_.find(':', entry.begin) - entry.begin));
    return name == key ||
           (name.size() == key.size() + 2 && (name[0] == '"' || name[0] == '\'') && name.substr(1, key.size()) == key);
  }

  /// Where the value of an entry or an item may start: after its colon or dash, and after any anchor or tag.
  std::size_t after_key(Range part, bool is_item) const {
    std::size_t at = is_item ? part.begin + (is_dash(part.begin) ? 1 : 0) : code_.find(':', part.begin) + 1;
    for (Range rest = trim({at, part.end});
         rest.begin < rest.end && (code_[rest.begin] == '&' || code_[rest.begin] == '!'); rest = trim({at, part.end}))
      at = std::min(code_.find_first_of(" \n", rest.begin), part.end);
    return std::min(at, part.end);
  }

  /// The comments within the range move to the lines above it. A line that becomes empty is removed.
  std::string replace(Range range, const std::string& with) const {
    const std::size_t start = line_start(range.begin);
    std::string line = text_.substr(start, range.begin - start) + with;
    std::size_t rest = range.end;
    if (trimmed(line).empty()) {
      rest = text_.find_first_not_of(" \t", rest);
      if (text_[rest] == '\n') {
        line.clear();
        ++rest;
      }
    }
    return text_.substr(0, start) + comments_in(range, text_.find_first_not_of(' ', start) - start) + line +
           text_.substr(rest);
  }

  std::string insert(Range table, const std::vector<Range>& entries, const Node& entry) const {
    std::string text = text_;
    if (!is_flow(table)) return text.insert(text_.find('\n', table.end) + 1, block_text(entry, column_of(table.begin)));
    const std::string added = scalar_text(entry.key) + ": " + flow_text(entry);
    return entries.empty() ? text.insert(table.begin + 1, added) : text.insert(entries.back().end, ", " + added);
  }

  std::string remove(Range table, Range entry) const {
    // YAML allows a comma after the last entry.
    if (const std::size_t next = code_.find_first_not_of(" \n", entry.end); is_flow(table) && code_[next] == ',')
      entry.end = next + (text_[next + 1] == ' ' && text_[next + 2] != '#' ? 2 : 1);
    return replace(entry, "");
  }

  /// A child of either table that the other lacks, or has with another value.
  static const Node* first_difference(const Node& present, const Node& wanted) {
    for (const Node* table : {&wanted, &present}) {
      for (const Node& child : table->children) {
        if (!has_same_value(present.find(child.key), wanted.find(child.key))) return &child;
      }
    }
    return nullptr;
  }

  std::string step_in(Range value, const Node& present, const Node& wanted) const {
    const std::vector<Range> parts = parts_of(value);
    if (wanted.kind == Node::Kind::list) {
      std::size_t i = 0;
      while (has_same_value(&present.children[i], &wanted.children[i])) ++i;
      return i < parts.size() ? step_at(parts[i], true, &present.children[i], wanted.children[i]) : text_;
    }
    const std::string& key = first_difference(present, wanted)->key;
    const auto entry = std::find_if(parts.begin(), parts.end(), [&](Range part) { return has_key(part, key); });
    const Node* child = wanted.find(key);
    if (child == nullptr || is_absent(*child)) return entry == parts.end() ? text_ : remove(value, *entry);
    return entry == parts.end() ? insert(value, parts, *child) : step_at(*entry, false, present.find(key), *child);
  }

  std::string step_at(Range part, bool is_item, const Node* present, const Node& wanted) const {
    const std::size_t start = after_key(part, is_item);
    const Range value = trim({start, part.end});
    const bool is_written_out = value.begin < value.end && code_[value.begin] != '*';
    if (is_written_out && present != nullptr && present->kind == wanted.kind &&
        (wanted.kind == Node::Kind::table ||
         (wanted.kind == Node::Kind::list && present->children.size() == wanted.children.size())))
      return step_in(value, *present, wanted);
    const bool is_on_the_line = value.begin < value.end && line_start(value.begin) == line_start(start);
    return is_on_the_line ? replace(value, flow_text(wanted)) : replace({start, part.end}, " " + flow_text(wanted));
  }

  std::string text_;
  std::string code_;  // The same length as text_.
  std::vector<Range> comments_;
};

}  // namespace

bool has_same_value(const Node* a, const Node* b) {
  const bool lacks_a = a == nullptr || is_absent(*a);
  const bool lacks_b = b == nullptr || is_absent(*b);
  if (lacks_a || lacks_b) return lacks_a == lacks_b;
  if (a->kind != b->kind || a->scalar != b->scalar) return false;
  if (a->kind == Node::Kind::list) {
    return std::equal(a->children.begin(), a->children.end(), b->children.begin(), b->children.end(),
                      [](const Node& x, const Node& y) { return has_same_value(&x, &y); });
  }
  const auto is_within = [](const Node* part, const Node* whole) {
    return std::all_of(part->children.begin(), part->children.end(),
                       [&](const Node& child) { return has_same_value(&child, whole->find(child.key)); });
  };
  return is_within(a, b) && is_within(b, a);
}

std::string edit_yaml(const TextFile& file, const Node& wanted) {
  const std::string given = file.text.empty() || file.text.ends_with('\n') ? file.text : file.text + "\n";
  std::string text = given;
  Node present = parse_yaml(file);
  for (int edits = 0; edits < kMaxEdits; ++edits) {
    if (has_same_value(&present, &wanted)) return text;
    text = YamlText(text).step(present, wanted);
    try {
      present = parse_yaml({file.name, text});
    } catch (const InputError&) {
      break;
    }
  }
  return YamlText(given).comments_in({0, given.size()}, 0) + format_yaml(wanted);
}

std::string format_yaml(const Node& table) {
  std::string text;
  for (const Node& entry : table.children) text += is_absent(entry) ? "" : block_text(entry, 0);
  return text;
}

std::string rearrange_yaml_list(const TextFile& file, const Node& list, std::span<const int> origins) {
  const Node root = parse_yaml(file);
  const Node* present = root.find(list.key);
  if (present == nullptr || present->kind != Node::Kind::list) return file.text;
  std::string text = YamlText(file.text.ends_with('\n') ? file.text : file.text + "\n")
                         .rearranged(list, origins, present->children.size());
  try {
    parse_yaml({file.name, text});
  } catch (const InputError&) {
    text = file.text;  // An alias has come before its anchor.
  }
  return text;
}

}  // namespace tellonav
