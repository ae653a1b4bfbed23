// What a map says about its room, besides the landmarks.
#pragma once

#include <map>
#include <memory>

#include "world/obstacles.h"

namespace tellonav {

struct Place {
  Eigen::Vector3d position = Eigen::Vector3d::Zero();
  std::optional<double> yaw_rad;
};

struct World {
  std::optional<Eigen::AlignedBox3d> fence;
  std::map<std::string, Place> places;
  std::shared_ptr<const Obstacles> obstacles;  ///< Null if the map has neither keep-out boxes nor free space.
};

}  // namespace tellonav
