#include "mapping/free_space/walls.h"

#include <Eigen/Eigenvalues>
#include <numbers>

#include "mapping/statistics.h"

namespace tellonav::mapping {
namespace {

using Eigen::Vector3d;
using Landmarks = std::vector<const SpaceEvidence::Landmark*>;

// The thresholds in this file are guesses.
constexpr std::size_t kMaxPlanePoints = 4000;
constexpr std::size_t kMinPlanePoints = 25;
constexpr int kMaxPlanes = 24;
constexpr int kPlaneAzimuths = 90;
constexpr double kPlaneToleranceM = 0.04;
constexpr double kMaxPlanePointSigmaM = 0.06;
constexpr double kEndlessM = 1e9;
constexpr double kBehindAPlaneM = 0.08;
constexpr double kRoomSizedM = 1.5;  // A surface this wide and high that the walk never passes is a side of the room.

/// The upright or level slab that holds most points. Returns its frame.
Eigen::Isometry3d fullest_slab(const Landmarks& points) {
  std::pair<std::size_t, Eigen::Isometry3d> best{0, Eigen::Isometry3d::Identity()};
  std::vector<double> offsets(points.size());
  for (int azimuth = 0; azimuth <= kPlaneAzimuths; ++azimuth) {
    const double angle = std::numbers::pi * azimuth / kPlaneAzimuths;
    const Vector3d normal =
        azimuth < kPlaneAzimuths ? Vector3d(std::cos(angle), std::sin(angle), 0.0) : Vector3d::UnitZ();
    for (std::size_t i = 0; i < points.size(); ++i) offsets[i] = normal.dot(points[i]->position);
    std::sort(offsets.begin(), offsets.end());
    for (std::size_t first = 0, end = 0; end < offsets.size(); ++first) {
      while (end < offsets.size() && offsets[end] <= offsets[first] + 2.0 * kPlaneToleranceM) ++end;
      if (end - first > best.first)
        best = {end - first, Barrier::frame_of((offsets[first] + kPlaneToleranceM) * normal, normal)};
    }
  }
  return best.second;
}

bool is_on(const Eigen::Isometry3d& plane_T_world, const Vector3d& position, double tolerance_m) {
  return std::abs((plane_T_world * position).z()) <= tolerance_m;
}

/// The least-squares plane of the points in that slab.
Eigen::Isometry3d fitted_plane(const Eigen::Isometry3d& slab_T_world, const Landmarks& points) {
  Eigen::Matrix4d moments = Eigen::Matrix4d::Zero();
  for (const auto* point : points) {
    const Eigen::Vector4d homogeneous = point->position.homogeneous();
    if (is_on(slab_T_world, point->position, kPlaneToleranceM)) moments += homogeneous * homogeneous.transpose();
  }
  const Vector3d centre = moments.col(3).hnormalized();
  const Eigen::Matrix3d scatter = moments.topLeftCorner<3, 3>() / moments(3, 3) - centre * centre.transpose();
  const Vector3d normal = Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d>().computeDirect(scatter).eigenvectors().col(0);
  // Points on a line leave the normal undetermined.
  return std::abs(normal.dot(slab_T_world.linear().row(2))) > 0.99 ? Barrier::frame_of(centre, normal) : slab_T_world;
}

/// Nothing if more rays pass through the points' rectangle than end on it. A slab across a room collects points too,
/// from the floor, the ceiling and the walls that it cuts.
std::optional<Barrier> barrier_on(const Eigen::Isometry3d& plane_T_world, const Landmarks& on, const Landmarks& all) {
  Barrier barrier{plane_T_world};
  for (int axis = 0; axis < 2; ++axis) {
    std::vector<double> values;
    for (const auto* point : on) values.push_back((plane_T_world * point->position)[axis]);
    std::sort(values.begin(), values.end());
    barrier.extent.min()[axis] = values[values.size() / 50];
    barrier.extent.max()[axis] = values[values.size() - 1 - values.size() / 50];
  }
  int in_front = 0;
  for (const auto* point : on) in_front += (plane_T_world * point->seen_from[0]).z() > 0.0 ? 1 : -1;
  // A wall is seen from one side.
  if (2 * std::abs(in_front) < std::ssize(on)) return std::nullopt;
  if (in_front < 0) barrier.plane_T_world.matrix().row(2) *= -1.0;
  barrier.plane_T_world.pretranslate(kBehindAPlaneM * Vector3d::UnitZ());
  const auto passes = std::count_if(all.begin(), all.end(), [&](const auto* point) {
    return barrier.is_between(point->seen_from[0], point->position);
  });
  return passes < std::ssize(on) ? std::optional(barrier) : std::nullopt;
}

}  // namespace

std::vector<Barrier> find_walls(const SpaceEvidence& evidence) {
  Landmarks all;
  for (const SpaceEvidence::Landmark& landmark : evidence.landmarks) {
    if (landmark.sigma_m < kMaxPlanePointSigmaM && !landmark.is_certain) all.push_back(&landmark);
  }
  all = thinned(all, kMaxPlanePoints);
  std::vector<Barrier> walls;
  Landmarks left = all;
  for (int plane = 0; plane < kMaxPlanes && left.size() >= kMinPlanePoints; ++plane) {
    const Eigen::Isometry3d plane_T_world = fitted_plane(fitted_plane(fullest_slab(left), left), left);
    const auto first_on = std::partition(left.begin(), left.end(), [&](const auto* point) {
      return !is_on(plane_T_world, point->position, 1.5 * kPlaneToleranceM);
    });
    const Landmarks on(first_on, left.end());
    left.erase(first_on, left.end());
    if (on.size() < kMinPlanePoints) break;
    std::optional<Barrier> wall = barrier_on(plane_T_world, on, all);
    if (!wall) continue;
    const auto is_behind = [&](const SpaceEvidence::Segment& step) {
      return (wall->plane_T_world * step.to).z() < 0.0;
    };
    if (wall->extent.sizes().minCoeff() > kRoomSizedM &&
        std::none_of(evidence.carried.begin(), evidence.carried.end(), is_behind))
      wall->extent = {Eigen::Vector2d::Constant(-kEndlessM), Eigen::Vector2d::Constant(kEndlessM)};
    walls.push_back(*wall);
  }
  return walls;
}

bool lies_on(const Barrier& wall, const Vector3d& position) {
  const Vector3d local = wall.plane_T_world * position;
  return std::abs(local.z() - kBehindAPlaneM) <= kPlaneToleranceM && wall.extent.contains(local.head<2>());
}

std::optional<double> floor_among(const std::vector<Barrier>& walls, const SpaceEvidence& evidence) {
  for (const Barrier& wall : walls) {
    if (evidence.carried.empty() || wall.extent.min().x() > -kEndlessM || wall.plane_T_world.linear()(2, 2) < 0.999)
      continue;
    const Vector3d& camera = evidence.carried.front().from;
    return camera.z() - (wall.plane_T_world * camera).z() + kBehindAPlaneM;
  }
  return std::nullopt;
}

}  // namespace tellonav::mapping
