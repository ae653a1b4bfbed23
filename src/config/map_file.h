#pragma once

#include "config/text_file.h"
#include "landmarks/landmark_map.h"
#include "world/world.h"

namespace tellonav {

/// Also reads the file of features that it names. `world`, unless null, gets the rest of the file. Throws
/// InputError.
LandmarkMap parse_map(const TextFile& file, World* world = nullptr);

/// Only the world, from a map that need have no landmarks. Throws InputError.
World parse_world(const TextFile& file);

/// The world of a map that has been edited, with the free space of `loaded`, which is the world of `before`. Nothing if
/// more than its fence, keep-out boxes and places differ. Throws InputError.
std::optional<World> parse_edited_world(const TextFile& edited, const TextFile& before, const World& loaded);

/// For --dictionary. Throws InputError.
const Dictionary& dictionary_named(const std::string& name);

/// Such as "12 markers of DICT_4X4_50".
std::string summary_of(const LandmarkMap& map);

/// Such as "21.5 cubic metres of flyable space and 2 keep-out boxes".
std::string summary_of(const Obstacles& obstacles, double clearance_m);

/// `comment` is one line. It names any features and free space as the files `stem`.features and `stem`.bt.
std::string format_map(const LandmarkMap& map, const std::string& comment, const std::string& stem,
                       const World& world = {});

/// A warning about those markers, or nothing if there are none.
std::string describe_reversible(const std::vector<int>& ids);

}  // namespace tellonav
