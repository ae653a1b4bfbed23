// Curves as rows of points, close enough to be flown as one line.
#pragma once

#include <Eigen/Core>
#include <vector>

namespace tellonav {

using Curve = std::vector<Eigen::Vector3d>;

/// A level arc, both ends included. It runs counter-clockwise, seen from above, if the sweep is positive.
Curve arc_around(const Eigen::Vector3d& centre, double radius_m, double from_rad, double sweep_rad);

/// The cubic spline through distinct points, with continuous curvature. It closes smoothly if the last is the first.
Curve spline_through(const Curve& knots);

/// The arc that joins the two legs at `corner`. It takes at most half of each, so its radius may be less. For legs that
/// run straight on or turn right back, it is the corner alone.
Curve rounded_corner(const Eigen::Vector3d& before, const Eigen::Vector3d& corner, const Eigen::Vector3d& after,
                     double radius_m);

}  // namespace tellonav
