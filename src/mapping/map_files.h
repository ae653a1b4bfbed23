// Reading and writing the files of a map.
#pragma once

#include <filesystem>

#include "landmarks/landmark_map.h"

namespace tellonav::mapping {

/// The path of the .features file that belongs to a map.
std::filesystem::path features_beside(const std::string& map_path);

/// Writes the map, with any features beside it. An old map of that name stays usable until the new one is complete.
/// It is in the frame of the map at `anchor_path`, if there is one, so it takes over that map's fence and places.
void save_map(const std::string& path, const LandmarkMap& map, const std::string& comment,
              const std::string& anchor_path = {});

/// Reads a map whose markers give a new map its coordinate frame. Nothing for an empty path. Throws InputError.
std::optional<LandmarkMap> load_anchor(const std::string& path);

}  // namespace tellonav::mapping
