// What a walk shows of the room's empty space, in metres with z up.
#pragma once

#include <Eigen/Geometry>
#include <optional>
#include <vector>

namespace tellonav::mapping {

/// A rectangle in space that no true line of sight crosses, such as a wall or a mirror.
struct Barrier {
  bool is_between(const Eigen::Vector3d& from, const Eigen::Vector3d& to) const {
    const Eigen::Vector3d a = plane_T_world * from;
    const Eigen::Vector3d b = plane_T_world * to;
    return a.z() * b.z() < 0.0 && extent.contains((a + a.z() / (a.z() - b.z()) * (b - a)).head<2>());
  }

  /// A frame whose origin is `point` and whose z is `normal`. If that is level, x is level too.
  static Eigen::Isometry3d frame_of(const Eigen::Vector3d& point, const Eigen::Vector3d& normal) {
    const Eigen::Vector3d x = std::abs(normal.z()) < 0.7 ? Eigen::Vector3d::UnitZ().cross(normal).normalized()
                                                         : Eigen::Vector3d::UnitY().cross(normal).normalized();
    Eigen::Isometry3d frame = Eigen::Isometry3d::Identity();
    frame.linear() << x.transpose(), normal.cross(x).transpose(), normal.transpose();
    return frame.translate(-point);
  }

  Eigen::Isometry3d plane_T_world;
  Eigen::AlignedBox2d extent;  ///< In that frame's x and y.
};

struct SpaceEvidence {
  struct Landmark {
    Eigen::Vector3d position;
    double sigma_m;
    std::vector<Eigen::Vector3d> seen_from;
    bool is_certain = false;  ///< It cannot be a wrong match: it is a marker's corner, or the range finder's reading.
  };
  struct Segment {
    Eigen::Vector3d from;
    Eigen::Vector3d to;
  };

  std::vector<Landmark> landmarks;
  std::vector<Barrier> mirrors;
  std::vector<Segment> carried;  ///< Where the camera itself has been.
  double tube_radius_m = 0.0;    ///< The space this near to those is free, unless a surface was seen in it.
  std::optional<double> floor_z;
};

}  // namespace tellonav::mapping
