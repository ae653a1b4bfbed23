// Two-view geometry: the relative pose of two frames from their descriptors alone, by RANSAC on five-point samples.
//
// Guided matching finds the matches that agree with a pose, even a wrong one. These matches depend on no pose, so they
// can start a reconstruction, and they can contradict one.
#pragma once

#include <vector>

#include "geometry/lens.h"
#include "geometry/pose.h"
#include "landmarks/features/feature_search.h"

namespace tellonav::mapping {

/// One corner is often detected at several levels of the pyramid. This tells whether two features of a frame are not.
inline bool is_other_corner(const Feature& a, const Feature& b) {
  return (a.pixel - b.pixel).squaredNorm() > 9.0F * a.scale * b.scale;
}

struct PairMatch {
  int first;  ///< The index of a feature in the first frame.
  int second;
  Eigen::Vector3d first_ray;  ///< Unit vectors, each in its own camera's frame.
  Eigen::Vector3d second_ray;
  double sigma_rad;  ///< Of the angle between the two.
};

/// The pairs of features that are each other's nearest neighbours, and pass the ratio test.
std::vector<PairMatch> match_pair(const std::vector<Feature>& first, const std::vector<Feature>& second,
                                  const Lens& lens);

struct RelativePose {
  Pose first_T_second = Pose::Identity();  ///< Its translation is a unit vector.
  /// The inliers, each weighted by how well it fits: from 1 with no error, to 0 at the outlier threshold.
  double support = 0.0;
};

/// The squared error of a match in sigmas: its distance from the epipolar line, or from the end of that line if the
/// point would be behind the cameras.
double squared_epipolar_sigmas(const PairMatch& match, const Pose& first_T_second);
bool is_inlier(const PairMatch& match, const Pose& first_T_second);

/// The nearest maximum of the support.
RelativePose refine_relative_pose(const std::vector<PairMatch>& matches, const Pose& start);

/// The distinct maxima of the support, with the best first. A flat scene or a short baseline gives more than one.
std::vector<RelativePose> find_relative_poses(const std::vector<PairMatch>& matches);

/// The angle at which a match's two rays meet.
double parallax_rad(const PairMatch& match, const Pose& first_T_second);

}  // namespace tellonav::mapping
