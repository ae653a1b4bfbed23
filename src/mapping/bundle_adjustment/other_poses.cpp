#include "mapping/bundle_adjustment/other_poses.h"

#include <algorithm>

#include "geometry/angles.h"
#include "localize/refine.h"
#include "npnp/p3p.h"

namespace tellonav::mapping {
namespace {

// Errors are measured as in an ordinary camera, which finds corners to half a pixel. Both values are guesses.
constexpr double kFocalPx = 600.0;
constexpr double kNoiseVariance = 0.25;
constexpr double kDecisiveChiSquare = 16.0;  // Four sigmas: a likelihood ratio of about 3,000.

std::vector<npnp::Pose> other_tilt(const std::vector<npnp::Correspondence>& correspondences, const npnp::Pose& best) {
  const auto count = static_cast<double>(correspondences.size());
  std::vector<Observation> seen;
  Eigen::Vector3d centre = Eigen::Vector3d::Zero();
  for (const npnp::Correspondence& c : correspondences) centre += c.point / count;
  Eigen::Matrix3d spread = Eigen::Matrix3d::Zero();
  for (const npnp::Correspondence& c : correspondences) spread += (c.point - centre) * (c.point - centre).transpose();
  const double size = std::sqrt(spread.trace() / count);
  seen.reserve(correspondences.size());
  for (const npnp::Correspondence& c : correspondences)
    seen.push_back({(c.point - centre) / size, kFocalPx * c.ray.hnormalized()});
  // For nearly coplanar points, the inverse of the scatter matrix is close to a multiple of normal * normal'.
  const Eigen::Matrix3d inverse = (spread / spread.trace() + 1e-9 * Eigen::Matrix3d::Identity()).inverse();
  Eigen::Index axis = 0;
  if (inverse.diagonal().maxCoeff(&axis) < 30.0) return {};

  const Lens lens(Calibration{.fx = kFocalPx, .fy = kFocalPx});
  Pose first = make_pose(best.camera_R_world, (best.camera_R_world * centre + best.camera_t_world) / size).inverse();
  const double cost = refine(seen, lens, first).cost;
  Pose second = other_tilt_of(first, Eigen::Vector3d::Zero(), inverse.col(axis).normalized());
  const double lead = refine(seen, lens, second).cost - cost;
  if (!(lead < kDecisiveChiSquare * std::max(kNoiseVariance, cost / (2.0 * count - 6.0))) ||
      angle_between(first.linear(), second.linear()) < radians(2.0))
    return {};
  const Pose other = second.inverse();
  return {{other.linear(), size * other.translation() - other.linear() * centre}};
}

}  // namespace

std::vector<npnp::Pose> other_poses(std::vector<npnp::Correspondence> correspondences, const npnp::Pose& best) {
  std::erase_if(correspondences, [](const npnp::Correspondence& c) { return c.weight == 0.0; });
  std::vector<const npnp::Correspondence*> distinct;
  for (const npnp::Correspondence& c : correspondences) {
    const auto is_same = [&](const npnp::Correspondence* other) { return other->point == c.point; };
    if (distinct.size() < 4 && std::none_of(distinct.begin(), distinct.end(), is_same)) distinct.push_back(&c);
  }
  if (distinct.size() != 3) return other_tilt(correspondences, best);
  std::array<npnp::Pose, 4> exact;
  const int count = npnp::detail::solve_three_points({distinct[0], distinct[1], distinct[2]}, exact);
  std::vector<npnp::Pose> others(exact.begin(), exact.begin() + count);
  std::erase_if(others,
                [&](const npnp::Pose& p) { return angle_between(p.camera_R_world, best.camera_R_world) < 1e-3; });
  return others;
}

}  // namespace tellonav::mapping
