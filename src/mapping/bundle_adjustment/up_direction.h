// Estimates the direction of up when no sensor gives it.
#pragma once

#include <vector>

#include "mapping/bundle_adjustment/survey.h"

namespace tellonav::mapping {

/// The camera's pose after rolling it by the clockwise quarter turns that make its picture upright.
Pose held_upright(const Pose& world_T_camera, int quarter_turns);

/// People tilt a camera up and down, but keep its rows level. So up is the direction most nearly perpendicular to all
/// rows. It is good to a few degrees.
Eigen::Vector3d up_by_cameras(const std::vector<Pose>& world_T_cameras);

Surface surface_of(const Marker& marker, const Eigen::Vector3d& up);

/// The transform into a coordinate frame with z up and its origin under this marker's centre. For a marker on a wall, x
/// points into the wall; otherwise it is the marker's own x. A single marker may hang crooked, so up is fitted to the
/// planes of all markers.
Pose frame_at_marker(const Marker& origin, Surface surface, double height_m, const Eigen::Vector3d& rough_up,
                     const std::map<int, Marker>& markers);

}  // namespace tellonav::mapping
