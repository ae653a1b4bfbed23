#include "mapping/map_files.h"

#include "config/feature_file.h"
#include "config/map_file.h"
#include "config/output_file.h"

namespace tellonav::mapping {

std::filesystem::path features_beside(const std::string& map_path) {
  return std::filesystem::path(map_path).replace_extension(".features");
}

std::filesystem::path free_space_beside(const std::string& map_path) {
  return std::filesystem::path(map_path).replace_extension(".bt");
}

void save_map(const std::string& path, const LandmarkMap& map, const std::string& comment, const World& world) {
  OutputSet files;
  if (map.features() != nullptr) write_file(features_beside(path), encode_features(*map.features()));
  if (world.obstacles && world.obstacles->grid() != nullptr)
    write_file(free_space_beside(path), world.obstacles->octomap());
  write_file(path, format_map(map, comment, std::filesystem::path(path).stem(), world));
  files.commit();
}

World load_world(const std::string& path) { return path.empty() ? World() : parse_world(read_text_file(path)); }

std::optional<LandmarkMap> load_anchor(const std::string& path) {
  if (path.empty()) return std::nullopt;
  LandmarkMap anchor = parse_map(read_text_file(path));
  if (anchor.markers().empty()) throw InputError(path, 1, "an anchor needs a marker. List at least one.");
  return anchor;
}

}  // namespace tellonav::mapping
