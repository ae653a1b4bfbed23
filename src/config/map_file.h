#pragma once

#include "config/text_file.h"
#include "landmarks/landmark_map.h"
#include "world/world.h"

namespace tellonav {

/// Also reads the file of features that it names. `world`, unless null, gets the fence and the places. Throws
/// InputError.
LandmarkMap parse_map(const TextFile& file, World* world = nullptr);

/// For --dictionary. Throws InputError.
const Dictionary& dictionary_named(const std::string& name);

/// Such as "12 markers of DICT_4X4_50".
std::string summary_of(const LandmarkMap& map);

/// `comment` is one line. `features_name` is empty, or the path to write for the map's features.
std::string format_map(const LandmarkMap& map, const std::string& comment, const std::string& features_name,
                       const World& world = {});

/// A warning about those markers, or nothing if there are none.
std::string describe_reversible(const std::vector<int>& ids);

}  // namespace tellonav
