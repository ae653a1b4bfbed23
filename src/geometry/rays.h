// Triangulation of a point from several rays, by iteratively reweighted least squares on the angles.
#pragma once

#include <Eigen/Core>
#include <optional>
#include <vector>

namespace tellonav {

struct Ray {
  Eigen::Vector3d from;
  Eigen::Vector3d direction;  ///< A unit vector.
  double sigma_rad;
};

struct Meeting {
  Eigen::Vector3d point;
  Eigen::Matrix3d covariance;
};

/// The point with the least squared angles from the rays. Nothing if it is behind the start of any ray.
std::optional<Meeting> intersect(const std::vector<Ray>& rays);

}  // namespace tellonav
