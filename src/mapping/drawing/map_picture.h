#pragma once

#include "flight/route.h"
#include "landmarks/landmark_map.h"

namespace tellonav::mapping {

struct MapPicture {
  const LandmarkMap* map;
  std::optional<Route> route;
  std::string route_summary;
  Calibration calibration;  ///< With its image size.
  Pose body_T_camera;
  std::optional<double> height_m;  ///< At which the camera is tried. By default the route's, or else the landmarks'.
};

/// The map from above and from the side. Over the floor plan, a fan at each place shows the headings at which the
/// camera can locate itself. Returns the share of places with at least one. Throws InputError.
double draw_map(const std::string& path, const MapPicture& picture);

}  // namespace tellonav::mapping
