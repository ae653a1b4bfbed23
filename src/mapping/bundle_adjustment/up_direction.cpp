#include "mapping/bundle_adjustment/up_direction.h"

#include "geometry/angles.h"

namespace tellonav::mapping {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.

// A marker within this of vertical or horizontal is taken to be on a wall or the floor.
constexpr double kMaxAskewRad = radians(5.0);

/// The unit vector near `guess` that minimises v' penalty v, by inverse iteration. The guess decides between equal
/// minima.
Eigen::Vector3d least_direction(const Eigen::Matrix3d& penalty, const Eigen::Vector3d& guess, double trust) {
  const Eigen::Matrix3d inverse =
      (penalty + trust * (1.001 * Eigen::Matrix3d::Identity() - guess * guess.transpose())).inverse();
  Eigen::Vector3d v = guess;
  for (int i = 0; i < 50; ++i) v = (inverse * v).normalized();
  return v;
}

}  // namespace

Pose held_upright(const Pose& world_T_camera, int quarter_turns) {
  return world_T_camera * make_pose(rotation_from_rpy({0, 0, radians(-90.0 * quarter_turns)}), Eigen::Vector3d::Zero());
}

Eigen::Vector3d up_by_cameras(const std::vector<Pose>& world_T_cameras) {
  Eigen::Matrix3d rows = Eigen::Matrix3d::Zero();
  Eigen::Vector3d top = Eigen::Vector3d::Zero();
  for (const Pose& pose : world_T_cameras) {
    rows += pose.linear().col(0) * pose.linear().col(0).transpose();
    top -= pose.linear().col(1);
  }
  return least_direction(rows, top.normalized(), 0.01 * static_cast<double>(world_T_cameras.size()));
}

Surface surface_of(const Marker& marker, const Eigen::Vector3d& up) {
  const double rise = marker.normal().dot(up);
  return std::abs(rise) < 0.45 ? Surface::wall : (rise > 0.0 ? Surface::floor : Surface::ceiling);
}

Pose frame_at_marker(const Marker& origin, Surface surface, double height_m, const Eigen::Vector3d& rough_up,
                     const std::map<int, Marker>& markers) {
  const Eigen::Matrix3d axes = origin.world_T_marker.linear();
  Eigen::Vector3d up = surface == Surface::ceiling ? -origin.normal() : origin.normal();
  if (surface == Surface::wall) {
    const Eigen::Vector3d along = axes.transpose() * rough_up;
    const int axis = std::abs(along.x()) > std::abs(along.y()) ? 0 : 1;
    up = std::copysign(1.0, along[axis]) * axes.col(axis);
    if (up.dot(rough_up) < std::cos(radians(25.0)))
      up = (rough_up - along.z() * origin.normal()).normalized();  // It hangs on its corner.
  }
  for (const double askew_rad : {3.0 * kMaxAskewRad, kMaxAskewRad}) {
    Eigen::Matrix3d penalty = Eigen::Matrix3d::Zero();
    for (const auto& entry : markers) {
      const Eigen::Vector3d n = entry.second.normal();
      if (std::abs(n.dot(up)) < std::sin(askew_rad)) penalty += n * n.transpose();
      if (std::abs(n.dot(up)) > std::cos(askew_rad)) penalty += Eigen::Matrix3d::Identity() - n * n.transpose();
    }
    up = least_direction(penalty, up, 0.01 * static_cast<double>(markers.size()));
  }
  const Eigen::Vector3d forward = surface == Surface::wall ? Eigen::Vector3d(-origin.normal()) : axes.col(0);
  Eigen::Matrix3d rotation;
  rotation.col(2) = up;
  rotation.col(1) = up.cross(forward).normalized();
  rotation.col(0) = rotation.col(1).cross(up);
  return make_pose(rotation, origin.centre() - height_m * up).inverse();
}

}  // namespace tellonav::mapping
