// Seeded PnP problems, shared by the tests and the benchmarks. The focal length is 500 px.
#pragma once

#include <random>
#include <vector>

#include "npnp/npnp.h"

namespace tellonav::testing {

enum class Scene {
  depth,             ///< Points 1.5 to 6 m away, all over a 640x480 image.
  wall,              ///< A 2 x 1.4 m plane, 2 to 4 m away, tilted by up to 50 degrees.
  nearly_flat_wall,  ///< The same with 5 mm (one sigma) of relief.
  one_marker,        ///< The four corners of a 0.2 m square, 0.5 to 4 m away.
};

struct PnpProblem {
  std::vector<npnp::Correspondence> correspondences;  ///< Rays have z = 1.
  Eigen::Matrix3d camera_R_world;
  Eigen::Vector3d camera_t_world;
};

Eigen::Matrix3d random_rotation(std::mt19937& random);

PnpProblem make_pnp_problem(Scene scene, int points, double noise_px, std::mt19937& random);

/// The least minimum in front of the camera that Gauss-Newton finds from the true rotation and from random ones. It
/// shares no code with the solver.
double many_start_cost(const PnpProblem& problem, int starts, std::mt19937& random);

/// The mean error of the solver's camera position, over that at the least pixel error.
struct ErrorRatios {
  double by_distance;
  double by_angle;
};
ErrorRatios errors_over_least_pixels(Scene scene, int points, int problems);

/// The real matches of pnp/outliers.txt, and three of its camera's pixels in radians.
std::vector<npnp::Correspondence> matches_with_outliers();
inline constexpr double kThreePixelsOfOutliers = 3.0 / 3000.0;

}  // namespace tellonav::testing
