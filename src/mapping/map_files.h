// Reading and writing the files of a map.
#pragma once

#include <filesystem>

#include "landmarks/landmark_map.h"
#include "world/world.h"

namespace tellonav::mapping {

/// The paths of the .features and .bt files that belong to a map.
std::filesystem::path features_beside(const std::string& map_path);
std::filesystem::path free_space_beside(const std::string& map_path);

/// Writes the map, with any features and free space beside it. An old map of that name stays usable until the new one
/// is complete.
void save_map(const std::string& path, const LandmarkMap& map, const std::string& comment, const World& world = {});

/// Reads a map whose markers give a new map its coordinate frame. Nothing for an empty path. Throws InputError.
std::optional<LandmarkMap> load_anchor(const std::string& path);
/// The world of such a map, which the new map takes over. It is empty for an empty path. Throws InputError.
World load_world(const std::string& path);

}  // namespace tellonav::mapping
