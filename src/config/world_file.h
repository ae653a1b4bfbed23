// The keys `fence`, `keep_out`, `free_space` and `places` of a map file.
#pragma once

#include "config/text_file.h"
#include "world/world.h"

namespace tellonav {

struct Node;

// A Tello cannot hold its place above 10 m, and its Wi-Fi reaches about 100 m. Beyond these, the unit is wrong.
inline constexpr double kMaxHeightM = 15.0;
inline constexpr double kMaxFenceM = 90.0;
inline constexpr const char* kUseMetres = "If these are centimetres, write metres.";

/// Of a map or a route. Throws InputError.
Eigen::AlignedBox3d read_fence(const Node& node);

/// Says how `position` is outside the fence and what to do, as the rest of a sentence. It is empty if it is inside.
/// `whose` is the fence's name, such as "the map's fence".
std::string describe_outside(const Eigen::Vector3d& position, const Eigen::AlignedBox3d& fence, std::string_view whose);

/// Says that the map has no such place, and lists those that it has.
std::string describe_unknown_place(std::string_view name, const World& world);

/// From the root of a map file. It also reads the file of free space that the map names. Throws InputError.
World read_world(const Node& root);

/// The lines of a map file that read_world() reads. They are empty for an empty world. `free_space_name` is the
/// path to write for its free space, if it has any.
std::string format_world(const World& world, const std::string& free_space_name);

/// A YAML list, never with an exponent: PyYAML reads 7e-05 as a word.
std::string format_vector(const Eigen::Vector3d& v, int decimals);

/// A YAML string in single quotes.
std::string format_string(std::string_view text);

}  // namespace tellonav
