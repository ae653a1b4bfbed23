#include "mapping/free_space/hiding_places.h"

#include <array>

namespace tellonav::mapping {
namespace {

// A ray that runs along a board does not show that there is none. So each voxel notes the axes along which a ray has
// crossed it steeply enough, and then that any has.
constexpr std::uint8_t kAnyRay = 8;
constexpr double kLeastSlope = 0.12;

// A shape is placed by its highest corner, which may lie beyond the cells on that side.
constexpr int kBorderVoxels = 14;

enum class Support { anything, floor, ceiling };

struct Shape {
  Eigen::Vector3i size;  // In voxels.
  Support support = Support::anything;
  int highest = 1000;  // Above the floor.
  int legs = 0;        // This much under it is blocked too, since legs are too thin to cast a shadow.
};

/// The sizes are a little under those of the smallest plain furniture of each kind.
std::array<Shape, 7> smallest_things() {
  return {{{{4, 4, 6}, Support::floor},               // A stool.
           {{3, 3, 24}},                              // A post. One wrong ray must not cut it from the floor.
           {{6, 6, 6}, Support::ceiling},             // A lamp.
           {{8, 8, 12}},                              // A cupboard on a wall.
           {{10, 10, 1}, Support::anything, 17, 17},  // A table.
           {{14, 1, 30}},                             // A door.
           {{1, 14, 30}}}};
}

/// Calls `visit` with the first voxel and the stride of each line of the grid along that axis.
template <typename Visit>
void for_each_line(Grid<std::uint8_t>& grid, int axis, bool backwards, const Visit& visit) {
  Eigen::AlignedBox3i firsts = grid.range();
  (backwards ? firsts.min() : firsts.max())[axis] = (backwards ? firsts.max() : firsts.min())[axis];
  const std::ptrdiff_t stride = grid.offset_of((backwards ? -1 : 1) * Eigen::Vector3i::Unit(axis));
  for_each_in(firsts, [&](const Eigen::Vector3i& first) { visit(&grid[first], stride); });
}

/// An erosion keeps each voxel that ends a run of that length. A dilation grows each back into its run. Beyond the
/// grid, all is unknown.
void erode_or_dilate(Grid<std::uint8_t>& grid, const Eigen::Vector3i& size, bool erodes) {
  for (int axis = 0; axis < 3; ++axis) {
    for_each_line(grid, axis, !erodes, [&](std::uint8_t* line, std::ptrdiff_t stride) {
      for (int i = 0, run = size[axis]; i < grid.size()[axis]; ++i) {
        run = (line[i * stride] != 0) == erodes ? run + 1 : 0;
        line[i * stride] = static_cast<std::uint8_t>((run >= size[axis]) == erodes);
      }
    });
  }
}

/// `tops` has the top corner of each place in which the shape fits.
void keep_supported(const Shape& shape, int floor, Grid<std::uint8_t>& tops) {
  const bool hangs = shape.support == Support::ceiling;
  for_each_line(tops, 2, hangs, [&](std::uint8_t* line, std::ptrdiff_t stride) {
    for (int i = 1; i < tops.size().z(); ++i) {
      const int height = tops.range().min().z() + i - floor;
      const bool needs_support = hangs || (shape.support == Support::floor && height > shape.size.z() + 1);
      if ((needs_support && line[(i - 1) * stride] == 0) || height > shape.highest) line[i * stride] = 0;
    }
  });
}

}  // namespace

HidingPlaces::HidingPlaces(const Eigen::AlignedBox3i& cells)
    : cells_(cells), crossed_({2 * cells.min(), 2 * cells.max() + Eigen::Vector3i::Constant(kBorderVoxels)}, 0) {}

std::uint8_t HidingPlaces::bits_of(const Eigen::Vector3d& direction) {
  std::uint8_t bits = kAnyRay;
  for (int axis = 0; axis < 3; ++axis) {
    if (std::abs(direction[axis]) > kLeastSlope) bits |= 1U << axis;
  }
  return bits;
}

Grid<std::uint8_t> HidingPlaces::find(std::optional<int> floor_layer) const {
  // A cell is hidden only if something may fill all of it, or reach right across it. That gives up as much as a voxel
  // of the clearance, at the edge of a thing that exactly fills its gap.
  constexpr int kWholeCell = 8;
  Grid<std::uint8_t> filled(crossed_.range(), 0);  // By eighths of a cell.
  for (const Shape& shape : smallest_things()) {
    int thin_axis = 0;
    const bool is_thin = shape.size.minCoeff(&thin_axis) == 1;
    Grid<std::uint8_t> fits = crossed_;
    for (std::uint8_t& voxel : fits.values())
      voxel = static_cast<std::uint8_t>((voxel & (is_thin ? 1U << thin_axis : kAnyRay)) == 0);
    erode_or_dilate(fits, shape.size, true);
    if (floor_layer) keep_supported(shape, 2 * *floor_layer, fits);
    erode_or_dilate(fits, shape.size + (floor_layer ? shape.legs : 0) * Eigen::Vector3i::UnitZ(), false);
    for (std::size_t i = 0; i < fits.values().size(); ++i) {
      if (fits.values()[i] != 0) filled.values()[i] = std::max<std::uint8_t>(filled.values()[i], is_thin ? 2 : 1);
    }
  }
  Grid<std::uint8_t> hidden(cells_, 0);
  for_each_in(cells_, [&](const Eigen::Vector3i& cell) {
    int eighths = 0;
    for_each_in({2 * cell, 2 * cell + Eigen::Vector3i::Ones()},
                [&](const Eigen::Vector3i& voxel) { eighths += filled[voxel]; });
    hidden[cell] = static_cast<std::uint8_t>(eighths >= kWholeCell);
  });
  return hidden;
}

}  // namespace tellonav::mapping
