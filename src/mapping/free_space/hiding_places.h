// Rays are sparse, so most of a room's air is crossed by none. But a thing hides all that is behind it, and things have
// a least size. So a gap between rays is taken as empty unless a piece of furniture would fit in it. This is a
// morphological opening, with one box for each kind of thing.
#pragma once

#include <optional>

#include "world/occupancy_grid.h"

namespace tellonav::mapping {

/// The rays are traced through voxels of half a cell's size.
class HidingPlaces {
 public:
  static constexpr double kVoxelM = 0.05;

  explicit HidingPlaces(const Eigen::AlignedBox3i& cells);

  /// Calls `visit` with each cell that it crosses, some of them twice. `direction` is a unit vector.
  template <typename Visit>
  void add_ray(const Eigen::Vector3d& from, const Eigen::Vector3d& direction, double length_m, const Visit& visit) {
    const std::uint8_t bits = bits_of(direction);
    for (int step = 0; 0.5 * kVoxelM * step < length_m; ++step) {
      const Eigen::Vector3i voxel = rounded_down(from / kVoxelM + 0.5 * step * direction);
      const Eigen::Vector3i cell(voxel.x() >> 1, voxel.y() >> 1, voxel.z() >> 1);
      if (!cells_.contains(cell)) return;
      crossed_[voxel] |= bits;
      visit(cell);
    }
  }

  /// Non-zero for each cell that something may fill. `floor_layer` is the lowest layer of cells above the floor.
  Grid<std::uint8_t> find(std::optional<int> floor_layer) const;

 private:
  static std::uint8_t bits_of(const Eigen::Vector3d& direction);

  Eigen::AlignedBox3i cells_;
  Grid<std::uint8_t> crossed_;
};

}  // namespace tellonav::mapping
