#pragma once

#include <Eigen/Geometry>
#include <array>
#include <cstdint>
#include <vector>

#include "config/config_file.h"
#include "landmarks/landmark_map.h"

namespace tellonav::sim {

/// A box with clutter painted on its six faces, and printed markers in it.
struct Room {
  static constexpr int kTextureSize = 1024;
  static constexpr float kTexelsPerMetre = 128.0F;

  /// The smallest box that holds the map's markers and `flying_space`.
  Room(const LandmarkMap& map, const Eigen::AlignedBox3d& flying_space, std::uint64_t seed);

  Eigen::AlignedBox3d box;
  std::array<std::vector<std::uint8_t>, 6> textures;  ///< Low then high face of x, y and z. Each tiles.
  std::vector<SimulatedRoom::Thing> furniture;        ///< It hides no marker.
  const Dictionary* dictionary;
  std::vector<Marker> markers;  ///< Unlike a map's, these may be moved, or repeat an id.
};

}  // namespace tellonav::sim
