#include "config/map_file.h"

#include <fmt/format.h>

#include <filesystem>
#include <map>

#include "config/feature_file.h"
#include "config/node.h"
#include "config/world_file.h"
#include "config/yaml_editor.h"
#include "geometry/angles.h"
#include "world/plan_view.h"

namespace tellonav {
namespace {

constexpr std::size_t kMaxMarkers = 2320;  // The largest dictionary.

const Dictionary& read_dictionary(const Node& node) {
  if (const Dictionary* found = find_dictionary(trimmed(node.text()))) return *found;
  std::vector<std::string_view> names;
  for (const Dictionary& dictionary : all_dictionaries()) names.push_back(dictionary.name);
  if (lower_case(node.text()).find("mip") != std::string::npos)
    node.fail("this build lacks that dictionary: it takes OpenCV 4.8 or later. Print markers of another.");
  return all_dictionaries()[node.choice(names)];
}

Marker read_marker(const Node& node, const Dictionary& dictionary) {
  node.allow_keys({"id", "size", "position", "rpy_deg", "sigma"});
  const Node& id_node = node.require("id", "0");
  const int id = id_node.integer(0, 1000000);
  if (id >= std::ssize(dictionary.codes)) {
    id_node.fail(fmt::format("{} has ids 0 to {}, and no {}. Correct the id or the dictionary.", dictionary.name,
                             dictionary.codes.size() - 1, id));
  }
  const double size_m = node.require("size", "0.2").number(0.002, 2.0, "metres, not centimetres or millimetres,");
  const Node* angles = node.find("rpy_deg");
  Marker marker{id, size_m,
                make_pose(rotation_from_rpy(angles != nullptr ? angles->angles_rad() : Eigen::Vector3d::Zero()),
                          node.require("position", "[2.6, 0.4, 1.2]").vector3())};
  if (const Node* sigma = node.find("sigma")) marker.sigma_m = sigma->number(0.0, 1.0, "metres");
  return marker;
}

std::shared_ptr<const FeatureMap> read_named_features(const Node& node) {
  try {
    return std::make_shared<FeatureMap>(read_features(std::filesystem::path(*node.file).parent_path() / node.text()));
  } catch (const InputError& error) {
    node.fail(error.what());
  }
}

Node parse_map_document(const TextFile& file) {
  Node root = parse_yaml(file);
  root.check_version();
  root.allow_keys({"version", "dictionary", "markers", "features", "fence", "keep_out", "free_space", "places"});
  return root;
}

}  // namespace

World parse_world(const TextFile& file) {
  const Node root = parse_map_document(file);
  if (root.children.empty()) throw InputError(file.name + ": this map is empty. Copy or make it again.");
  return read_world(root);
}

std::optional<World> parse_edited_world(const TextFile& edited, const TextFile& before, const World& loaded) {
  Node root = parse_map_document(edited);
  const Node old = parse_map_document(before);
  for (const char* key : {"dictionary", "markers", "features", "free_space"}) {
    if (!has_same_value(root.find(key), old.find(key))) return std::nullopt;
  }
  std::erase_if(root.children, [](const Node& node) { return node.key == "free_space"; });
  World world = read_world(root);
  if (loaded.obstacles && loaded.obstacles->grid() != nullptr) {
    world.obstacles = std::make_shared<Obstacles>(
        *loaded.obstacles, world.obstacles ? world.obstacles->keep_out() : std::vector<Eigen::AlignedBox3d>());
  }
  return world;
}

LandmarkMap parse_map(const TextFile& file, World* world) {
  const Node root = parse_map_document(file);
  World room = read_world(root);
  if (world != nullptr) *world = std::move(room);
  const Node* named = root.find("features");
  const auto features = named != nullptr ? read_named_features(*named) : nullptr;
  if (const Node* listed = root.find("markers"); features && (listed == nullptr || listed->list(kMaxMarkers).empty())) {
    return {all_dictionaries().front(), {}, features};
  }
  if (features && !features->metric) {
    named->fail(
        "these features have no scale, so they cannot share a map with markers. Make them again with --anchor.");
  }
  const Dictionary& dictionary = read_dictionary(root.require("dictionary", "DICT_4X4_50"));
  const Node& list = root.require("markers", "[{id: 0, size: 0.2, position: [2.6, 0.4, 1.2], rpy_deg: [90, 0, -90]}]");
  std::vector<Marker> markers;
  std::map<int, int> lines;
  for (const Node& node : list.list(kMaxMarkers)) {
    markers.push_back(read_marker(node, dictionary));
    if (const auto [first, added] = lines.emplace(markers.back().id, node.line); !added) {
      node.fail(fmt::format("marker {} is also on line {}. Give each marker its own id.", first->first, first->second));
    }
  }
  if (markers.empty()) list.fail("there are no markers. List at least one.");
  return {dictionary, std::move(markers), features};
}

const Dictionary& dictionary_named(const std::string& name) {
  if (const Dictionary* found = find_dictionary(name)) return *found;
  std::vector<std::string_view> names;
  for (const Dictionary& dictionary : all_dictionaries()) names.push_back(dictionary.name);
  throw InputError(
      fmt::format("--dictionary: there is no {}. Use one of: {}.", in_quotes(name), fmt::join(names, ", ")));
}

std::string summary_of(const LandmarkMap& map) {
  const std::size_t count = map.markers().size();
  std::string markers = fmt::format("{} marker{} of {}", count, count == 1 ? "" : "s", map.dictionary().name);
  if (map.features() == nullptr) return markers;
  return fmt::format("{} features{}", map.features()->points.size(), count == 0 ? "" : " and " + markers);
}

std::string summary_of(const Obstacles& obstacles, double clearance_m) {
  const std::size_t count = obstacles.keep_out().size();
  std::string boxes = fmt::format("{} keep-out box{}", count, count == 1 ? "" : "es");
  if (obstacles.grid() == nullptr) return boxes;
  return fmt::format("{:.1f} cubic metres of flyable space{}", flyable_space_of(obstacles, clearance_m).volume_m3,
                     count == 0 ? "" : " and " + boxes);
}

std::string describe_reversible(const std::vector<int>& ids) {
  if (ids.empty()) return {};
  return fmt::format(
      "marker{} {} can also be read in a mirror or upside down. Such a marker gives no valid pose alone, so use "
      "another "
      "id if you can.",
      ids.size() == 1 ? "" : "s", fmt::join(ids, ", "));
}

std::string format_map(const LandmarkMap& map, const std::string& comment, const std::string& stem,
                       const World& world) {
  std::string text = "# " + comment + "\nversion: 1\n";
  if (map.features() != nullptr) text += "features: " + format_string(stem + ".features") + "\n";
  text += format_world(world, stem + ".bt");
  if (map.markers().empty()) return text;
  text += fmt::format("dictionary: {}\nmarkers:\n", map.dictionary().name);
  for (const Marker& marker : map.markers()) {
    const bool usual = marker.sigma_m == Marker(0, marker.size_m, Pose::Identity()).sigma_m;
    text += fmt::format("  - {{id: {}, size: {:.6g}, position: {}, rpy_deg: {}{}}}\n", marker.id, marker.size_m,
                        format_vector(marker.centre(), 5),
                        format_vector(degrees(1.0) * rpy_of(marker.world_T_marker.linear()), 3),
                        usual ? "" : fmt::format(", sigma: {:.4f}", marker.sigma_m));
  }
  return text;
}

}  // namespace tellonav
