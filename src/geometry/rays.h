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

/// Where rays meet best, by angle. Nothing if that is behind any of them.
std::optional<Meeting> intersect(const std::vector<Ray>& rays);

}  // namespace tellonav
