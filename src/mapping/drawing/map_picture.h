#pragma once

#include "flight/route.h"
#include "landmarks/landmark_map.h"
#include "world/world.h"

namespace tellonav::mapping {

struct MapPicture {
  const LandmarkMap* map;
  World world;
  double clearance_m = 0.0;
  std::optional<Route> route;
  std::vector<Eigen::Vector3d> way_home;  ///< If the route returns to its start.
  std::string route_summary;
  Calibration calibration;  ///< With its image size.
  Pose body_T_camera;
  std::optional<double> height_m;  ///< At which the camera is tried. By default the route's, or else the landmarks'.
};

/// The map from above and from the side. Over the floor plan, a fan at each place shows the headings at which the
/// camera can locate itself. Returns the share of places with at least one. Throws InputError.
double draw_map(const std::string& path, const MapPicture& picture);

}  // namespace tellonav::mapping
