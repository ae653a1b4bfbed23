#include "config/config_writer.h"

#include <fmt/core.h>

#include <filesystem>

#include "config/node.h"

namespace tellonav {
namespace {

Node& node_at(Node& root, std::string_view path) {
  const std::string_view key = path.substr(0, path.find('.'));
  if (root.kind != Node::Kind::table) root = {.kind = Node::Kind::table, .key = root.key};
  auto child = std::find_if(root.children.begin(), root.children.end(), [&](const Node& n) { return n.key == key; });
  if (child == root.children.end()) child = root.children.insert(child, Node{.key = std::string(key)});
  return key.size() == path.size() ? *child : node_at(*child, path.substr(key.size() + 1));
}

void drop_empty(Node& table) {
  std::erase_if(table.children, [](const Node& child) { return child.kind == Node::Kind::empty; });
  for (Node& child : table.children) drop_empty(child);
}

std::string scalar_text(const std::string& text) {
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '.' || c == '/' || c == '_' || c == '-';
  };
  if (!text.empty() && std::all_of(text.begin(), text.end(), is_plain)) return text;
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
  for (const Node& child : node.children)
    text += (text.empty() ? "" : ", ") + (is_list ? "" : child.key + ": ") + flow_text(child);
  return is_list ? "[" + text + "]" : "{" + text + "}";
}

}  // namespace

std::string rewrite_config(const TextFile& file, const std::vector<ConfigChange>& changes) {
  const Config config = parse_config(file, FileNeed::optional);
  Node root = parse_yaml(file);
  const auto pin = [&](const char* path, const std::string& resolved) {
    Node& node = node_at(root, path);
    if (!node.scalar.starts_with('/')) node.scalar = std::filesystem::absolute(resolved);
  };
  if (config.camera.source == CameraSource::y4m) pin("camera.path", config.camera.path);
  if (root.find("state_dir") != nullptr) pin("state_dir", config.state_dir);
  if (root.find("control_socket") != nullptr) pin("control_socket", config.control_socket);
  for (const auto& [path, value] : changes) {
    Node& node = node_at(root, path);
    const std::string key = node.key;
    node = parse_yaml({file.name, "value: " + value}).children.at(0);
    node.key = key;
  }
  drop_empty(root);

  std::string text = root.find("version") != nullptr ? "" : "version: 1\n";
  for (const Node& entry : root.children) {
    const bool is_long = entry.kind == Node::Kind::table && (entry.key == "camera" || entry.key == "dynamics");
    text += entry.key + (is_long ? ":\n" : ": " + flow_text(entry) + "\n");
    for (std::size_t i = 0; is_long && i < entry.children.size(); ++i)
      text += "  " + entry.children[i].key + ": " + flow_text(entry.children[i]) + "\n";
  }
  return text;
}

}  // namespace tellonav
