#include "world/distance_field.h"

#include <cmath>

namespace tellonav {
namespace {

/// Replaces each squared distance by the least that any corner on its line along that axis offers.
void transform_along(int axis, Grid<std::uint16_t>& squares) {
  const int count = squares.size()[axis];
  const std::ptrdiff_t stride = squares.offset_of(Eigen::Vector3i::Unit(axis));
  Eigen::AlignedBox3i starts = squares.range();
  starts.max()[axis] = starts.min()[axis];
  std::vector<int> line(count);
  for_each_in(starts, [&](const Eigen::Vector3i& start) {
    std::uint16_t* values = &squares[start];
    for (int i = 0; i < count; ++i) line[i] = values[i * stride];
    // Both ends of a line are zero, so the search stops before it can pass them.
    for (int i = 0; i < count; ++i) {
      int least = line[i];
      for (int k = 1; k * k < least; ++k) least = std::min(least, k * k + std::min(line[i - k], line[i + k]));
      values[i * stride] = static_cast<std::uint16_t>(least);
    }
  });
}

}  // namespace

DistanceField::DistanceField(const OccupancyGrid& grid)
    : cells_per_m_(1.0 / grid.cell_m),
      millimetres_({grid.cells.range().min(), grid.cells.range().max().array() + 1}, 0) {
  const auto far = static_cast<std::uint16_t>(std::ceil(std::pow(kRangeM * cells_per_m_, 2)));
  for_each_in(grown(millimetres_.range(), -1), [&](const Eigen::Vector3i& corner) {
    const Occupancy* cell = &grid.cells[corner];
    for (int i = 0; i < 8; ++i) {
      if (cell[-grid.cells.offset_of({i % 2, i / 2 % 2, i / 4})] != Occupancy::free) return;
    }
    millimetres_[corner] = far;
  });
  for (int axis = 0; axis < 3; ++axis) transform_along(axis, millimetres_);
  for (std::uint16_t& value : millimetres_.values()) {
    if (value != 0) value = static_cast<std::uint16_t>(std::lround(1000.0 * grid.cell_m * std::sqrt(value)));
  }
}

double DistanceField::at(const Eigen::Vector3d& position) const {
  const Eigen::Vector3d scaled = cells_per_m_ * position;
  const Eigen::Vector3i corner = rounded_down(scaled);
  const Eigen::AlignedBox3i& range = millimetres_.range();
  if ((corner.array() < range.min().array()).any() || (corner.array() >= range.max().array()).any()) return 0.0;
  const Eigen::Vector3d share = scaled - corner.cast<double>();
  const auto mix = [](double from, double to, double part) { return from + part * (to - from); };
  const auto in_layer = [&](const std::uint16_t* low) {
    const std::uint16_t* high = low + millimetres_.size().x();
    return mix(mix(low[0], low[1], share.x()), mix(high[0], high[1], share.x()), share.y());
  };
  const std::uint16_t* first = &millimetres_[corner];
  return 0.001 * mix(in_layer(first), in_layer(first + millimetres_.offset_of({0, 0, 1})), share.z());
}

}  // namespace tellonav
