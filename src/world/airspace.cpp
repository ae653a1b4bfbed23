#include "world/airspace.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace tellonav {

double Airspace::clearance_m(const Eigen::Vector3d& position, Floor floor) const {
  if (!position.allFinite()) return -std::numeric_limits<double>::infinity();
  const Eigen::Vector3d above_min = position - fence_.min();
  return std::min((fence_.max() - position).minCoeff(),
                  floor == Floor::applies ? above_min.minCoeff() : above_min.head<2>().minCoeff());
}

double Airspace::distance_along(const Eigen::Vector3d& position, const Eigen::Vector3d& direction) const {
  double distance = std::numeric_limits<double>::infinity();
  for (int axis = 0; axis < 3; ++axis) {
    if (std::abs(direction[axis]) < 1e-6) continue;
    const double limit = direction[axis] > 0.0 ? fence_.max()[axis] : fence_.min()[axis];
    distance = std::min(distance, (limit - position[axis]) / direction[axis]);
  }
  return distance;
}

Eigen::Vector3d Airspace::nearest_inside(const Eigen::Vector3d& position, double margin_m) const {
  const Eigen::Vector3d margin = (0.25 * fence_.sizes()).cwiseMin(margin_m);
  return position.cwiseMax(fence_.min() + margin).cwiseMin(fence_.max() - margin);
}

}  // namespace tellonav
