#include "mapping/sfm/alignment.h"

#include <Eigen/SVD>
#include <map>

#include "geometry/rays.h"
#include "mapping/bundle_adjustment/up_direction.h"
#include "mapping/statistics.h"

namespace tellonav::mapping {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr double kAnchorSigmaRad = 0.001;  // Half a pixel at a focal length of 500.
constexpr double kMaxCornerSigmaOfSide = 0.1;

std::vector<Pose> camera_poses(const std::vector<NamedFrame>& frames) {
  std::vector<Pose> poses;
  for (const NamedFrame& frame : frames) {
    if (frame.world_T_camera) poses.push_back(held_upright(*frame.world_T_camera, frame.quarter_turns));
  }
  return poses;
}

/// Intersects the rays, and drops the worst one for as long as it is an outlier.
std::optional<Meeting> intersect_most(std::vector<Ray> rays) {
  while (rays.size() >= 2) {
    auto intersection = intersect(rays);
    if (!intersection) break;
    std::vector<double> errors;
    errors.reserve(rays.size());
    for (const Ray& ray : rays)
      errors.push_back(((intersection->point - ray.from).normalized() - ray.direction).norm());
    const auto worst = std::max_element(errors.begin(), errors.end());
    if (*worst <= std::max(3.0 * median_of(errors), kAnchorSigmaRad)) return intersection;
    rays.erase(rays.begin() + (worst - errors.begin()));
  }
  return std::nullopt;
}

}  // namespace

void Similarity::apply(FeatureMap& map) const {
  for (MapPoint& point : map.points) {
    point.position = (*this * point.position.cast<double>()).cast<float>();
    point.towards_camera = motion.linear().cast<float>() * point.towards_camera;
    point.size *= static_cast<float>(scale);
    point.depth_sigma *= static_cast<float>(scale);
    point.map_sigma *= static_cast<float>(scale);
  }
}

std::optional<Similarity> fit_similarity(const std::vector<std::pair<Eigen::Vector3d, Eigen::Vector3d>>& pairs) {
  const auto count = static_cast<double>(pairs.size());
  Eigen::Vector3d from_mean = Eigen::Vector3d::Zero();
  Eigen::Vector3d to_mean = Eigen::Vector3d::Zero();
  for (const auto& [from, to] : pairs) {
    from_mean += from / count;
    to_mean += to / count;
  }
  Eigen::Matrix3d shared = Eigen::Matrix3d::Zero();
  double from_spread = 0.0;
  for (const auto& [from, to] : pairs) {
    shared += (to - to_mean) * (from - from_mean).transpose();
    from_spread += (from - from_mean).squaredNorm();
  }
  const Eigen::JacobiSVD<Eigen::Matrix3d, Eigen::NoQRPreconditioner> svd(shared,
                                                                         Eigen::ComputeFullU | Eigen::ComputeFullV);
  if (pairs.size() < 3 || !(svd.singularValues()[1] > 1e-3 * svd.singularValues()[0])) return std::nullopt;
  const Eigen::Vector3d signs(1.0, 1.0, svd.matrixU().determinant() * svd.matrixV().determinant());
  const Eigen::Matrix3d rotation = svd.matrixU() * signs.asDiagonal() * svd.matrixV().transpose();
  const double scale = svd.singularValues().dot(signs) / from_spread;
  Similarity similarity{scale, make_pose(rotation, to_mean - scale * rotation * from_mean)};
  double squares = 0.0;
  for (const auto& [from, to] : pairs) squares += (similarity * from - to).squaredNorm();
  similarity.rms_error_m = std::sqrt(squares / count);
  return similarity;
}

std::vector<std::pair<Eigen::Vector3d, Eigen::Vector3d>> locate_anchor(const std::vector<NamedFrame>& frames,
                                                                       const LandmarkMap& anchor) {
  std::map<int, std::array<std::vector<Ray>, 4>> rays;
  for (const NamedFrame& frame : frames) {
    for (const auto& [id, corners] : frame.markers) {
      for (std::size_t i = 0; i < 4 && frame.world_T_camera; ++i) {
        rays[id][i].push_back({frame.world_T_camera->translation(),
                               frame.world_T_camera->linear() * corners[i].normalized(), kAnchorSigmaRad});
      }
    }
  }
  std::vector<std::pair<Eigen::Vector3d, Eigen::Vector3d>> pairs;
  for (const auto& [id, by_corner] : rays) {
    std::vector<Meeting> corners;
    for (const std::vector<Ray>& towards_corner : by_corner) {
      if (const auto intersection = intersect_most(towards_corner)) corners.push_back(*intersection);
    }
    if (corners.size() < 4 ||
        std::sqrt(corners[0].covariance.trace()) > kMaxCornerSigmaOfSide * (corners[0].point - corners[1].point).norm())
      continue;
    for (std::size_t i = 0; i < 4; ++i) pairs.emplace_back(corners[i].point, anchor.find(id)->corners[i]);
  }
  return pairs;
}

Similarity frame_at_first_camera(const std::vector<NamedFrame>& frames, double scale, double height_m) {
  const std::vector<Pose> poses = camera_poses(frames);
  Eigen::Matrix3d axes;
  axes.col(2) = up_by_cameras(poses);
  axes.col(0) = axes.col(2).cross(poses.front().linear().col(0)).normalized();
  axes.col(1) = axes.col(2).cross(axes.col(0));
  return {scale, make_pose(axes, scale * poses.front().translation() - height_m * axes.col(2)).inverse()};
}

double lean_of_cameras_rad(const std::vector<NamedFrame>& frames) {
  return std::acos(std::clamp(up_by_cameras(camera_poses(frames)).z(), -1.0, 1.0));
}

}  // namespace tellonav::mapping
