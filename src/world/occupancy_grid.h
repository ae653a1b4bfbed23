#pragma once

#include <Eigen/Geometry>
#include <cstdint>
#include <vector>

namespace tellonav {

/// A box of values on an integer lattice, with x varying fastest.
template <typename Value>
class Grid {
 public:
  Grid() = default;
  /// Both corners of `range` are included.
  Grid(const Eigen::AlignedBox3i& range, const Value& value)
      : range_(range),
        size_(range.isEmpty() ? Eigen::Vector3i::Zero() : Eigen::Vector3i(range.sizes().array() + 1)),
        values_(size_.prod(), value) {}

  const Eigen::AlignedBox3i& range() const { return range_; }
  const Eigen::Vector3i& size() const { return size_; }
  /// The change of index for that change of coordinates.
  int offset_of(const Eigen::Vector3i& step) const { return step.x() + size_.x() * (step.y() + size_.y() * step.z()); }
  int index_of(const Eigen::Vector3i& at) const { return offset_of(at - range_.min()); }
  Value& operator[](const Eigen::Vector3i& at) { return values_[index_of(at)]; }
  const Value& operator[](const Eigen::Vector3i& at) const { return values_[index_of(at)]; }
  std::vector<Value>& values() { return values_; }
  const std::vector<Value>& values() const { return values_; }

 private:
  Eigen::AlignedBox3i range_;
  Eigen::Vector3i size_ = Eigen::Vector3i::Zero();
  std::vector<Value> values_;
};

/// Calls `visit` with each point of the range, both corners included.
template <typename Visit>
void for_each_in(const Eigen::AlignedBox3i& range, const Visit& visit) {
  for (int z = range.min().z(); z <= range.max().z(); ++z) {
    for (int y = range.min().y(); y <= range.max().y(); ++y) {
      for (int x = range.min().x(); x <= range.max().x(); ++x) visit(Eigen::Vector3i(x, y, z));
    }
  }
}

inline Eigen::AlignedBox3i grown(const Eigen::AlignedBox3i& range, int by) {
  return range.isEmpty() ? range : Eigen::AlignedBox3i(range.min().array() - by, range.max().array() + by);
}

inline Eigen::AlignedBox3d grown(const Eigen::AlignedBox3d& box, double by) {
  return box.isEmpty() ? box : Eigen::AlignedBox3d(box.min().array() - by, box.max().array() + by);
}

/// Rounds down. Coordinates beyond any map are clamped, so that the conversion is always defined.
inline Eigen::Vector3i rounded_down(const Eigen::Vector3d& value) {
  const auto one = [](double x) {
    constexpr double kFar = 1 << 29;
    const int whole = static_cast<int>(x > -kFar ? std::min(x, kFar) : -kFar);
    return whole - static_cast<int>(x < whole);
  };
  return {one(value.x()), one(value.y()), one(value.z())};
}

enum class Occupancy : std::uint8_t { unknown, free, occupied };

/// Cubic cells. As in OctoMap, cell i of an axis reaches from i to i + 1 times the cell's size.
struct OccupancyGrid {
  Eigen::Vector3i cell_of(const Eigen::Vector3d& position) const { return rounded_down(position / cell_m); }
  Eigen::AlignedBox3i cells_of(const Eigen::AlignedBox3d& box) const {
    return {cell_of(box.min()), cell_of(box.max())};
  }
  Eigen::AlignedBox3d box_of(const Eigen::AlignedBox3i& range) const {
    return {cell_m * range.min().cast<double>(), cell_m * (range.max().array() + 1).cast<double>()};
  }
  Eigen::AlignedBox3d box_of(const Eigen::Vector3i& cell) const { return box_of(Eigen::AlignedBox3i(cell, cell)); }
  Eigen::Vector3d centre_of(const Eigen::Vector3i& cell) const { return box_of(cell).center(); }
  /// All is unknown outside the grid.
  Occupancy at(const Eigen::Vector3i& cell) const {
    return cells.range().contains(cell) ? cells[cell] : Occupancy::unknown;
  }

  double cell_m = 0.1;
  Grid<Occupancy> cells;
};

}  // namespace tellonav
