// Local minimisation over rotations, and cheap places to start it.
#pragma once

#include <array>

#include "npnp/problem.h"

namespace npnp::detail {

struct Candidate {
  Eigen::Matrix3d rotation = Eigen::Matrix3d::Identity();
  double cost = std::numeric_limits<double>::infinity();  ///< Infinite for a rotation that is behind the camera.
};

Candidate evaluate(const Problem& problem, const Eigen::Matrix3d& rotation);

/// The rotation nearest to `m`, roughly; `m` may have any positive scale.
Eigen::Matrix3d round_to_rotation(const Eigen::Matrix3d& m);

/// The linear solution for a scene with depth, which is useless on a wall.
Candidate linear_start(const Problem& problem);

/// The two solutions of the planar pose ambiguity, for the plane that best fits the scene. The better one is first.
std::array<Candidate, 2> planar_starts(const Problem& problem);

/// The best of the poses that put three of the points on their rays. For too few points to have a linear solution.
Candidate three_point_start(const Input& input, const Problem& problem);

/// Newton's method from `start`, staying in front of the camera. Adds the steps taken to `steps`.
Candidate descend(const Problem& problem, const Candidate& start, int& steps);

}  // namespace npnp::detail
