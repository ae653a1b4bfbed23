// What a map says about its room, besides the landmarks.
#pragma once

#include <Eigen/Geometry>
#include <map>
#include <optional>
#include <string>

namespace tellonav {

struct Place {
  Eigen::Vector3d position = Eigen::Vector3d::Zero();
  std::optional<double> yaw_rad;
};

struct World {
  std::optional<Eigen::AlignedBox3d> fence;
  std::map<std::string, Place> places;
};

}  // namespace tellonav
