#include "config/node.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "geometry/angles.h"

namespace tellonav {
namespace {

constexpr const char* kDecimalComma = "Write decimals with a point, as in 1.5, and put a space after each comma.";

/// Insertions, deletions, changes and swaps of neighbours.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::vector<std::size_t>> d(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  std::iota(d[0].begin(), d[0].end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    d[i][0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      d[i][j] = std::min({d[i - 1][j] + 1, d[i][j - 1] + 1, d[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        d[i][j] = std::min(d[i][j], d[i - 2][j - 2] + 1);
    }
  }
  return d[a.size()][b.size()];
}

bool is_digits(std::string_view text) {
  return !text.empty() && text.find_first_not_of("0123456789") == std::string_view::npos;
}

std::string subject(const Node& node) { return node.name.empty() ? "the file" : node.name; }

}  // namespace

std::string suggestion(std::string_view typed, std::span<const std::string_view> known) {
  const std::string word = lower_case(typed.substr(0, 64));
  std::string_view best;
  std::size_t least = 1 + std::max<std::size_t>(2, word.size() / 3);
  for (const std::string_view candidate : known) {
    const std::string lower = lower_case(candidate);
    std::size_t distance = edit_distance(word, lower);
    // A unit left off or added, as in yaw for yaw_deg.
    const std::size_t stem = std::min(word.find('_'), word.size());
    if (stem >= 3 && (lower.starts_with(word.substr(0, stem)) || word.starts_with(lower + "_")))
      distance = std::min<std::size_t>(distance, 2);
    if (distance < least && distance < lower.size()) {
      least = distance;
      best = candidate;
    }
  }
  return best.empty() ? fmt::format("Use one of: {}.", fmt::join(known, ", "))
                      : fmt::format("Did you mean '{}'?", best);
}

void Node::fail(const std::string& message) const { throw InputError(*file, line, message); }

void Node::allow_keys(std::initializer_list<std::string_view> keys) const {
  if (kind != Kind::table && kind != Kind::empty) {
    fail(fmt::format("{} must hold 'key: value' pairs, with a space after each colon. Its keys are: {}.",
                     subject(*this), fmt::join(keys, ", ")));
  }
  for (const Node& child : children) {
    if (std::find(keys.begin(), keys.end(), child.key) != keys.end()) continue;
    const std::string unknown =
        fmt::format("unknown key {}{}. ", in_quotes(child.key), name.empty() ? "" : " in " + name);
    if (is_digits(child.key)) child.fail(unknown + kDecimalComma);
    if (child.key.find(':') != std::string::npos) child.fail(unknown + "Put a space after the colon.");
    child.fail(unknown + suggestion(child.key, keys));
  }
}

const Node* Node::find(std::string_view wanted) const {
  const auto found = std::find_if(children.begin(), children.end(), [&](const Node& c) { return c.key == wanted; });
  return found == children.end() ? nullptr : &*found;
}

const Node& Node::require(std::string_view wanted, std::string_view example) const {
  const Node* found = find(wanted);
  if (found == nullptr)
    fail(fmt::format("{} has no {}. Add it, as in '{}: {}'.", subject(*this), wanted, wanted, example));
  return *found;
}

void Node::check_version() const {
  const Node* version = find("version");
  if (version != nullptr && version->integer(1, 1000000) != 1) {
    version->fail(
        fmt::format("this file is version {}, and this tellonav reads version 1. Upgrade tellonav.", version->scalar));
  }
}

const std::vector<Node>& Node::list(std::size_t most) const {
  if (kind != Kind::list && kind != Kind::empty)
    fail(name + " must be a list. Start each entry on its own line with '- '.");
  if (children.size() > most)
    fail(fmt::format("{} has {} entries, over the limit of {}. Split the file.", name, children.size(), most));
  return children;
}

const std::string& Node::text() const {
  if (kind == Kind::empty || (kind == Kind::scalar && scalar.empty()))
    fail(name + " has no value. Give it one, or remove it.");
  if (kind != Kind::scalar) fail(name + " must be a single value. Remove the brackets or the indented lines.");
  return scalar;
}

double Node::number() const {
  if (const auto value = parse_number(trimmed(text()))) return *value;
  const char* remedy = "Write a plain number, with no unit.";
  const std::string_view words = trimmed(scalar);
  if (const std::size_t gap = words.find(' '); gap != std::string_view::npos && parse_number(words.substr(0, gap)) &&
                                               parse_number(words.substr(words.rfind(' ') + 1)))
    remedy = "Separate numbers with commas, as in [1.5, 0, 1.1].";
  if (words.find('(') != std::string_view::npos) remedy = "Write the number alone, and a list in square brackets.";
  if (scalar.find(',') != std::string::npos) remedy = "Write decimals with a point, as in 1.5, not a comma.";
  if (scalar.find(';') != std::string::npos) remedy = "Separate numbers with commas, not semicolons.";
  fail(fmt::format("{} is {}, which is not a number. {}", name, in_quotes(scalar), remedy));
}

double Node::number(double least, double most, std::string_view unit) const {
  const double value = number();
  if (value < least || value > most) {
    fail(fmt::format("{} is {:g}, which is out of range. Give {} from {:g} to {:g}.", name, value, unit, least, most));
  }
  return value;
}

int Node::integer(int least, int most) const {
  const double value = number(least, most, "a whole number");
  if (value != std::floor(value)) fail(fmt::format("{} is {:g}. Give a whole number.", name, value));
  return static_cast<int>(value);
}

bool Node::boolean() const {
  constexpr std::array<std::string_view, 6> kWords{"false", "true", "no", "yes", "off", "on"};
  return choice(kWords) % 2 == 1;
}

std::size_t Node::choice(std::span<const std::string_view> words) const {
  const std::string word = lower_case(trimmed(text()));
  for (std::size_t i = 0; i < words.size(); ++i) {
    if (lower_case(words[i]) == word) return i;
  }
  fail(fmt::format("{} cannot be {}. {}", name, in_quotes(scalar), suggestion(scalar, words)));
}

std::vector<double> Node::numbers(std::size_t count) const {
  const std::string example = count == 2 ? "[640, 480]" : "[1.5, 0, 1.1]";
  if (kind != Kind::list) fail(fmt::format("{} must be a list of {} numbers. Write it like {}.", name, count, example));
  std::vector<double> values;
  // "[1,5, 2]" has three entries, but whoever wrote it meant two.
  bool tight_between_digits = false;
  bool spaced = false;
  for (std::size_t i = 0; i < children.size(); ++i) {
    values.push_back(children[i].number());
    if (i == 0 || children[i].line != children[i - 1].line) continue;
    const Node& before = children[i - 1];
    const bool tight = children[i].column == before.column + static_cast<int>(before.scalar.size()) + 1;
    spaced = spaced || !tight;
    tight_between_digits = tight_between_digits ||
                           (tight && before.scalar.find('.') == std::string::npos && is_digits(children[i].scalar));
  }
  if (tight_between_digits && (spaced || values.size() > count)) {
    fail(fmt::format("{} seems to have a decimal comma. {}", name, kDecimalComma));
  }
  if (values.size() != count)
    fail(fmt::format("{} has {} numbers and needs {}. Write it like {}.", name, values.size(), count, example));
  return values;
}

Eigen::Vector3d Node::vector3() const {
  const std::vector<double> v = numbers(3);
  for (const Node& child : children) child.number(-1e7, 1e7, "a value");
  return {v[0], v[1], v[2]};
}

Eigen::Vector3d Node::angles_rad() const {
  const Eigen::Vector3d angles_deg = vector3();
  for (const Node& child : children) child.number(-360, 360, "degrees");
  return angles_deg * radians(1.0);
}

void finish_document(Node& root) {
  std::map<std::string_view, int> lines;
  for (Node& child : root.children) {
    if (root.kind == Node::Kind::list) {
      child.name = root.name;
    } else {
      child.name = (root.name.empty() ? "" : root.name + ".") + child.key.substr(0, 40);
      if (const auto [first, added] = lines.emplace(child.key, child.line); !added) {
        child.fail(fmt::format("duplicate key {}: it is also on line {}. Keep one of them.", in_quotes(child.key),
                               first->second));
      }
    }
    finish_document(child);
  }
}

}  // namespace tellonav
