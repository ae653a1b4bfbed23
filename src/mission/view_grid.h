// How good a pose is expected to be, on a coarse grid of places and headings.
#pragma once

#include <array>

#include "geometry/calibration.h"
#include "geometry/pose.h"
#include "world/airspace.h"

namespace tellonav {

class LandmarkMap;

class ViewGrid {
 public:
  static constexpr int kHeadings = 12;

  /// It covers the fence. The calibration must give its image size.
  ViewGrid(const LandmarkMap& map, const Calibration& calibration, const Pose& body_T_camera, const Airspace& airspace);

  /// From 0 for no landmarks to 1 for plenty, at the nearest place and heading of the grid.
  double quality(const Eigen::Vector3d& position, double yaw_rad) const;
  /// The same at the best heading.
  double best_quality(const Eigen::Vector3d& position) const { return place_at(position).best; }

 private:
  struct Place {
    std::array<float, kHeadings> by_heading{};
    float best = 0.0F;
  };

  const Place& place_at(const Eigen::Vector3d& position) const;

  Eigen::Vector3d origin_;
  Eigen::Vector3d cells_per_m_;
  Grid<Place> places_;
};

}  // namespace tellonav
