#include "mapping/map_files.h"

#include "config/feature_file.h"
#include "config/map_file.h"
#include "config/output_file.h"

namespace tellonav::mapping {

std::filesystem::path features_beside(const std::string& map_path) {
  return std::filesystem::path(map_path).replace_extension(".features");
}

void save_map(const std::string& path, const LandmarkMap& map, const std::string& comment,
              const std::string& anchor_path) {
  World world;
  if (!anchor_path.empty()) parse_map(read_text_file(anchor_path), &world);
  OutputFile text(path);
  text.append(
      format_map(map, comment, map.features() != nullptr ? features_beside(path).filename().string() : "", world));
  if (map.features() != nullptr) write_file(features_beside(path), encode_features(*map.features()));
  text.commit();
}

std::optional<LandmarkMap> load_anchor(const std::string& path) {
  if (path.empty()) return std::nullopt;
  LandmarkMap anchor = parse_map(read_text_file(path));
  if (anchor.markers().empty()) throw InputError(path, 1, "an anchor needs a marker. List at least one.");
  return anchor;
}

}  // namespace tellonav::mapping
