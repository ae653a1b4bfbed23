#include "config/map_file.h"

#include <fmt/core.h>

#include <map>

#include "config/node.h"

namespace tellonav {
namespace {

constexpr std::size_t kMostMarkers = 2320;  // The largest dictionary.

const Dictionary& read_dictionary(const Node& node) {
  if (const Dictionary* found = find_dictionary(trimmed(node.text()))) return *found;
  std::vector<std::string_view> names;
  for (const Dictionary& dictionary : all_dictionaries()) names.push_back(dictionary.name);
  return all_dictionaries()[node.choice(names)];
}

Marker read_marker(const Node& node, const Dictionary& dictionary) {
  node.allow_keys({"id", "size", "position", "rpy_deg"});
  const Node& id_node = node.require("id", "0");
  const int id = id_node.integer(0, 1000000);
  if (id >= std::ssize(dictionary.codes)) {
    id_node.fail(fmt::format("{} has ids 0 to {}, and no {}. Correct the id or the dictionary.", dictionary.name,
                             dictionary.codes.size() - 1, id));
  }
  const double size_m = node.require("size", "0.2").number(0.002, 2.0, "metres, not centimetres or millimetres,");
  const Node* angles = node.find("rpy_deg");
  return {id, size_m,
          make_pose(rotation_from_rpy(angles != nullptr ? angles->angles_rad() : Eigen::Vector3d::Zero()),
                    node.require("position", "[2.6, 0.4, 1.2]").vector3())};
}

}  // namespace

MarkerMap parse_map(const TextFile& file) {
  const Node root = parse_yaml(file);
  root.check_version();
  root.allow_keys({"version", "dictionary", "markers", "features"});
  if (const Node* features = root.find("features")) {
    features->fail("this tellonav cannot read feature maps. Remove features, and list markers.");
  }
  const Dictionary& dictionary = read_dictionary(root.require("dictionary", "DICT_4X4_50"));
  const Node& list = root.require("markers", "[{id: 0, size: 0.2, position: [2.6, 0.4, 1.2], rpy_deg: [90, 0, -90]}]");
  std::vector<Marker> markers;
  std::map<int, int> lines;
  for (const Node& node : list.list(kMostMarkers)) {
    markers.push_back(read_marker(node, dictionary));
    if (const auto [first, added] = lines.emplace(markers.back().id, node.line); !added) {
      node.fail(fmt::format("marker {} is also on line {}. Give each marker its own id.", first->first, first->second));
    }
  }
  if (markers.empty()) list.fail("there are no markers. List at least one.");
  return {dictionary, std::move(markers)};
}

}  // namespace tellonav
