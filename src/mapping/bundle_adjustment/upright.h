// Which way is up, when nothing says.
#pragma once

#include <vector>

#include "mapping/bundle_adjustment/survey.h"

namespace tellonav::mapping {

/// The camera, rolled as its picture must be turned clockwise to stand upright.
Pose held_upright(const Pose& world_T_camera, int quarter_turns);

/// People point a camera up and down, but keep its rows level. Good to a few degrees.
Eigen::Vector3d up_by_cameras(const std::vector<Pose>& world_T_cameras);

Surface surface_of(const Marker& marker, const Eigen::Vector3d& up);

/// The motion into a frame with z up and its origin under this marker's centre. On a wall, x points into the wall;
/// otherwise along the marker's own x. One marker hangs askew, so the level is taken from the planes of all.
Pose frame_at_marker(const Marker& origin, Surface surface, double height_m, const Eigen::Vector3d& rough_up,
                     const std::map<int, Marker>& markers);

}  // namespace tellonav::mapping
