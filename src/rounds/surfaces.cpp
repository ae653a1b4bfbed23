#include "rounds/surfaces.h"

#include "landmarks/features/feature_map.h"

namespace tellonav {
namespace {

using Line = Eigen::ParametrizedLine<double, 3>;

// These are guesses.
constexpr double kLongestRayM = 20.0;
constexpr double kFeatureConeRad = 0.03;
constexpr std::size_t kMinFeaturesInACone = 3;
constexpr double kBesideAMarkerM = 0.3;
constexpr double kObstacleStepM = 0.01;
constexpr double kCellDepthM = 0.2;  // A landmark this far behind the face of an occupied cell is the same surface.

// Each of these returns a distance, which is kLongestRayM if the ray meets no such thing.

double to_plane(const Line& ray, const Eigen::Vector3d& normal, const Eigen::Vector3d& point) {
  const double approach = -normal.dot(ray.direction());
  const double height_m = normal.dot(ray.origin() - point);
  return height_m > 0.0 && approach * kLongestRayM > height_m ? height_m / approach : kLongestRayM;
}

/// Away from the marker, its plane counts only outside the fence, where a wall can be.
double to_wall(const Line& ray, const Marker& marker, const Eigen::AlignedBox3d& fence) {
  const double distance_m = to_plane(ray, marker.normal(), marker.centre());
  const Eigen::Vector3d hit = ray.pointAt(distance_m);
  const bool is_wall =
      (hit - marker.centre()).norm() < marker.size_m + kBesideAMarkerM || !grown(fence, -0.2).contains(hit);
  return is_wall ? distance_m : kLongestRayM;
}

/// The lower quartile of the depths in a narrow cone, so that neither a wrong point nor a hidden wall decides.
double to_features(const Line& ray, const FeatureMap& features) {
  std::vector<double> depths_m;
  for (const MapPoint& point : features.points) {
    const Eigen::Vector3d position = point.position.cast<double>();
    const double depth_m = ray.direction().dot(position - ray.origin());
    if (ray.distance(position) < kFeatureConeRad * depth_m &&
        point.towards_camera.cast<double>().dot(ray.direction()) <= 0.0)
      depths_m.push_back(depth_m);
  }
  std::sort(depths_m.begin(), depths_m.end());
  return depths_m.size() >= kMinFeaturesInACone ? depths_m[(depths_m.size() + 1) / 4] : kLongestRayM;
}

double to_obstacle(const Line& ray, const Obstacles& obstacles, double max_m) {
  for (int step = 0; step * kObstacleStepM < max_m; ++step) {
    if (obstacles.has_known_obstacle_in(Eigen::AlignedBox3d(ray.pointAt(step * kObstacleStepM))))
      return step * kObstacleStepM;
  }
  return kLongestRayM;
}

}  // namespace

std::optional<Eigen::Vector3d> surface_along(const Setup& setup, const Eigen::Vector3d& from,
                                             const Eigen::Vector3d& direction) {
  const Line ray(from, direction);
  double distance_m = to_plane(ray, Eigen::Vector3d::UnitZ(), {0.0, 0.0, setup.route.floor_z()});
  for (const Marker& marker : setup.map.markers())
    distance_m = std::min(distance_m, to_wall(ray, marker, setup.world.fence.value_or(setup.route.fence)));
  if (setup.map.features() != nullptr) distance_m = std::min(distance_m, to_features(ray, *setup.map.features()));
  if (setup.world.obstacles)
    distance_m = std::min(distance_m, to_obstacle(ray, *setup.world.obstacles, distance_m - kCellDepthM));
  return distance_m < kLongestRayM ? std::optional(ray.pointAt(distance_m)) : std::nullopt;
}

}  // namespace tellonav
