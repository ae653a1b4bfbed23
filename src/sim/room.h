// The scene that the renderer draws: a textured box, furniture and markers.
#pragma once

#include <Eigen/Geometry>
#include <array>
#include <cstdint>
#include <vector>

#include "camera/image.h"
#include "config/config_file.h"
#include "landmarks/landmark_map.h"

namespace tellonav::sim {

/// A flat pattern of square cells, printed on white paper. Its frame is like a marker's.
struct Print {
  static Print of(const Marker& marker, const Dictionary& dictionary);
  /// Throws InputError, which names `file`.
  static Print of(const SimulatedRoom::Label& label, const std::string& file);

  Pose world_T_print;
  double width_m = 0.0;
  GreyImage ink;  ///< 1 for each cell that is dark.
  float margin_cells = 0.0F;
};

/// A box with clutter painted on its six faces, and printed markers in it.
struct Room {
  static constexpr int kTextureSize = 1024;
  static constexpr float kTexelsPerMetre = 128.0F;

  /// Makes the smallest box that holds `flying_space` and the map's markers, which it moves into the room's frame.
  Room(const LandmarkMap& map, const Eigen::AlignedBox3d& flying_space, std::uint64_t seed,
       const Pose& room_T_map = Pose::Identity());

  /// Gives this share of every surface another pattern, in squares of half a metre. The seed decides their order, so a
  /// larger share replaces the same squares in the same way, and more.
  void replace_texture(double share, std::uint64_t seed);

  Eigen::AlignedBox3d box;
  std::array<std::vector<std::uint8_t>, 6> textures;  ///< The low and high faces of x, y, z. Each repeats.
  std::vector<SimulatedRoom::Thing> furniture;
  const Dictionary* dictionary;
  std::vector<Marker> markers;  ///< Unlike a map's, these may be moved, or repeat an id.
  std::vector<Print> labels;
};

}  // namespace tellonav::sim
