// What the drone must keep away from: keep-out boxes, and all that is not known to be free.
#pragma once

#include <optional>
#include <string>

#include "world/distance_field.h"

namespace tellonav {

/// Nearer to an obstacle than this, the drone may touch it: a Tello with propeller guards has a radius of 0.11 m, and
/// the rest is its usual error. A route that you write may come this near.
inline constexpr double kMinClearanceM = 0.15;
inline constexpr double kMaxClearanceM = 1.5;  ///< Well within the range of the distance field.

/// Why the drone may not be somewhere.
enum class Obstruction { none, fence, keep_out, occupied, unknown };

class Obstacles {
 public:
  /// `octomap` is a `.bt` file. If it is empty, all is free but the boxes. Throws OctomapError.
  explicit Obstacles(std::vector<Eigen::AlignedBox3d> keep_out, std::string octomap = {});

  /// The free space of `other`, with other boxes.
  Obstacles(Obstacles other, std::vector<Eigen::AlignedBox3d> keep_out) : Obstacles(std::move(other)) {
    keep_out_ = std::move(keep_out);
  }

  const std::vector<Eigen::AlignedBox3d>& keep_out() const { return keep_out_; }
  const std::string& octomap() const { return octomap_; }
  /// Null if there is no free space.
  const OccupancyGrid* grid() const { return field_ ? &grid_ : nullptr; }

  /// To the nearest obstacle, up to DistanceField::kRangeM. It is zero inside one.
  double distance_m(const Eigen::Vector3d& position) const;
  /// What is nearer than `clearance_m`, if anything.
  Obstruction obstruction(const Eigen::Vector3d& position, double clearance_m) const;
  /// How far the drone can go along a unit vector and keep that clearance, up to `max_m`. If it has less already, it
  /// must keep what it has.
  double free_length_m(const Eigen::Vector3d& from, const Eigen::Vector3d& direction, double max_m,
                       double clearance_m) const;
  /// Whether the whole line keeps that clearance.
  bool is_clear(const Eigen::Vector3d& from, const Eigen::Vector3d& to, double clearance_m) const;
  /// The point of the line that is nearest to an obstacle.
  Eigen::Vector3d tightest_on(const Eigen::Vector3d& from, const Eigen::Vector3d& to) const;
  /// Whether a keep-out box or an occupied cell reaches into the box.
  bool has_known_obstacle_in(const Eigen::AlignedBox3d& box) const;

 private:
  std::vector<Eigen::AlignedBox3d> keep_out_;
  std::string octomap_;
  OccupancyGrid grid_;
  std::optional<DistanceField> field_;
};

}  // namespace tellonav
