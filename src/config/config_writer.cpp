#include "config/config_writer.h"

#include <algorithm>
#include <filesystem>

#include "config/yaml_editor.h"

namespace tellonav {
namespace {

Node& node_at(Node& root, std::string_view path) {
  const std::string_view key = path.substr(0, path.find('.'));
  if (root.kind != Node::Kind::table) root = {.kind = Node::Kind::table, .key = root.key};
  auto child = std::find_if(root.children.begin(), root.children.end(), [&](const Node& n) { return n.key == key; });
  if (child == root.children.end()) child = root.children.insert(child, Node{.key = std::string(key)});
  return key.size() == path.size() ? *child : node_at(*child, path.substr(key.size() + 1));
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
  return edit_yaml(file, root);
}

}  // namespace tellonav
