// A Euclidean distance transform, one axis at a time (Saito and Toriwaki, Pattern Recognition 1994).
//
// The values are at the cells' corners. The nearest point of any cube to a corner is another corner, so these are exact
// distances to the blocked cells themselves, and not to their centres.
#pragma once

#include "world/occupancy_grid.h"

namespace tellonav {

class DistanceField {
 public:
  /// A greater distance reads as this.
  static constexpr double kRangeM = 2.0;

  explicit DistanceField(const OccupancyGrid& grid);

  /// The distance to the nearest cell that is not free. Between corners it is interpolated, and may then be too large
  /// by the square of the cell's size over four times the distance.
  double at(const Eigen::Vector3d& position) const;

 private:
  double cells_per_m_;
  Grid<std::uint16_t> millimetres_;
};

}  // namespace tellonav
