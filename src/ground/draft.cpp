#include "ground/draft.h"

#include <fmt/core.h>

#include "config/yaml_editor.h"

namespace tellonav::ground {
namespace {

constexpr const char* kOriginKey = "#";

Node node_of(const Json& json, const std::string& key = {}, bool is_item = false, int depth = 0) {
  if (depth > kMaxNesting) throw InputError("the draft is nested too deeply.");
  Node node{.key = key};
  if (json.is_structured()) {
    node.kind = json.is_array() ? Node::Kind::list : Node::Kind::table;
    for (const auto& item : json.items()) {
      if (!is_item || item.key() != kOriginKey)
        node.children.push_back(node_of(item.value(), json.is_array() ? "" : item.key(), json.is_array(), depth + 1));
    }
  } else if (!json.is_null()) {
    node.kind = Node::Kind::scalar;
    node.scalar = json.is_string() ? json.get<std::string>() : json.dump();
  }
  return node;
}

Node table_of(const Json& draft) {
  if (!draft.is_object()) throw InputError("the draft is not a table.");
  return node_of(draft);
}

}  // namespace

Json draft_of(const Node& node) {
  if (node.kind == Node::Kind::empty) return nullptr;
  if (node.kind == Node::Kind::scalar) return node.scalar;
  Json json = node.kind == Node::Kind::list ? Json::array() : Json::object();
  for (const Node& child : node.children) {
    Json value = draft_of(child);
    if (json.is_array() && value.is_object()) value[kOriginKey] = json.size();
    (json.is_array() ? json.emplace_back() : json[child.key]) = std::move(value);
  }
  return json;
}

std::string revision_of(std::string_view text) {
  return fmt::format("{}-{:x}", text.size(), std::hash<std::string_view>()(text));
}

std::string plain_text_of(const Json& draft) { return format_yaml(table_of(draft)); }

std::string edited_text_of(const TextFile& file, const Json& draft, std::span<const char* const> keys) {
  Node wanted = table_of(draft);
  if (!keys.empty()) {
    const auto is_open = [&](const Node& entry) {
      return std::find(keys.begin(), keys.end(), entry.key) != keys.end();
    };
    std::erase_if(wanted.children, std::not_fn(is_open));
    for (Node& entry : parse_yaml(file).children) {
      if (!is_open(entry)) wanted.children.push_back(std::move(entry));
    }
  }
  TextFile rearranged = file;
  for (const char* key : {"waypoints", "keep_out"}) {
    const Node* list = wanted.find(key);
    if (list == nullptr || list->kind != Node::Kind::list || !draft.contains(key)) continue;
    std::vector<int> origins;
    for (const Json& item : draft[key]) origins.push_back(item.is_object() ? item.value(kOriginKey, -1) : -1);
    rearranged.text = rearrange_yaml_list(rearranged, *list, origins);
  }
  return edit_yaml(rearranged, wanted);
}

}  // namespace tellonav::ground
