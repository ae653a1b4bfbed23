// Whether a consensus could be luck: the a contrario test of Moisan and Stival, with the chance of a wrong match
// agreeing measured on the input itself.
#pragma once

#include "npnp/npnp.h"

namespace npnp::detail {

/// Whether the pose puts `point` within an angle of `ray`. `limit` is one plus that angle's squared tangent.
inline bool agrees(const Pose& pose, const Eigen::Vector3d& point, const Eigen::Vector3d& ray, double limit) {
  const Eigen::Vector3d p = pose.camera_R_world * point + pose.camera_t_world;
  const double along = p.dot(ray);
  return along > 0.0 && p.squaredNorm() * ray.squaredNorm() <= limit * along * along;
}

/// Whether sampling could have found as many inliers if every match were wrong. The inliers of `pose` are those that
/// have a weight in `kept`.
bool could_be_chance(std::span<const Correspondence> all, std::span<const Correspondence> kept, const Pose& pose,
                     const RobustOptions& options);

}  // namespace npnp::detail
