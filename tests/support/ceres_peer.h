// Ceres as the peer of our least-squares solver, and a made-up bundle adjustment to compare them on.
#pragma once

#include "mapping/bundle_adjustment/bundle_problem.h"

namespace tellonav::testing {

/// As least_squares::minimise().
void minimise_with_ceres(const least_squares::Problem& problem, int max_iterations, double tolerance);
/// Of the unknowns of one kept block, at their present values.
Eigen::MatrixXd covariance_by_ceres(const least_squares::Problem& problem, int block);

/// Keyframes on a circle that look outwards at a round wall. Their poses, the points and the lens start wrong, and one
/// keypoint in twenty is an outlier. The first two keyframes are held.
struct RingOfKeyframes {
  RingOfKeyframes(int keyframes, int points, int seed);

  std::vector<mapping::SurveyFrame> frames;
  mapping::Bundle bundle;
};

}  // namespace tellonav::testing
