#include "world/airspace.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace tellonav {

Obstruction Airspace::obstruction(const Eigen::Vector3d& position, double clearance_m) const {
  if (!in_fence(position)) return Obstruction::fence;
  return obstacles_ != nullptr ? obstacles_->obstruction(position, clearance_m) : Obstruction::none;
}

double Airspace::fence_clearance_m(const Eigen::Vector3d& position, Floor floor) const {
  if (!position.allFinite()) return -std::numeric_limits<double>::infinity();
  const double above_floor_m = floor == Floor::applies ? position.z() - fence_.min().z() : 1e9;
  return std::min({side_clearance_m(position), fence_.max().z() - position.z(), above_floor_m});
}

double Airspace::side_clearance_m(const Eigen::Vector3d& position) const {
  return (fence_.max() - position).cwiseMin(position - fence_.min()).head<2>().minCoeff();
}

double Airspace::fence_along(const Eigen::Vector3d& position, const Eigen::Vector3d& direction) const {
  double distance = std::numeric_limits<double>::infinity();
  for (int axis = 0; axis < 3; ++axis) {
    if (std::abs(direction[axis]) < 1e-6) continue;
    const double limit = direction[axis] > 0.0 ? fence_.max()[axis] : fence_.min()[axis];
    distance = std::min(distance, (limit - position[axis]) / direction[axis]);
  }
  return distance;
}

Eigen::Vector3d Airspace::nearest_inside(const Eigen::Vector3d& position, double margin_m) const {
  const Eigen::Vector3d margin = (0.5 * fence_.sizes()).cwiseMin(margin_m);
  return position.cwiseMax(fence_.min() + margin).cwiseMin(fence_.max() - margin);
}

double Airspace::obstacle_clearance_m(const Eigen::Vector3d& position) const {
  return obstacles_ != nullptr ? obstacles_->distance_m(position) : std::numeric_limits<double>::infinity();
}

double Airspace::obstacle_along(const Eigen::Vector3d& position, const Eigen::Vector3d& direction, double most,
                                double clearance_m) const {
  if (obstacles_ == nullptr) return most;
  const double length = direction.norm();
  if (length < 1e-6) return most;
  const double free_m = obstacles_->free_length_m(position, direction / length, most * length, clearance_m);
  return free_m < most * length ? free_m / length : most;
}

}  // namespace tellonav
