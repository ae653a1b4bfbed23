// What the drone can touch, and what its range finder measures to. It shares no code with the daemon's obstacles.
#pragma once

#include "config/config_file.h"

namespace tellonav::sim {

/// The walls, the ceiling and the furniture. Positions are in the map's frame.
class Solids {
 public:
  /// With no room, there is only the floor.
  explicit Solids(std::optional<SimulatedRoom> room = std::nullopt) : room_(std::move(room)) {}

  /// From the drone's centre to the nearest of them. It is zero inside one, and infinite with no room.
  double distance_m(const Eigen::Vector3d& position) const { return distance_m(position, 1.0); }
  /// Whether a drone with its centre there touches one.
  bool touches(const Eigen::Vector3d& position) const {
    constexpr double kRadiusM = 0.11;  // With propeller guards.
    constexpr double kHalfHeightM = 0.025;
    return distance_m(position, kRadiusM / kHalfHeightM) < kRadiusM;
  }
  /// The distance down to the first piece of furniture, if that is less than `height_m`.
  double clearance_below_m(const Eigen::Vector3d& position, double height_m) const {
    for (std::size_t i = 0; room_ && i < room_->furniture.size(); ++i) {
      const Eigen::Vector3d p = room_->room_T_map * position;
      const Eigen::AlignedBox3d& box = room_->furniture[i].box;
      if (box.contains(Eigen::Vector3d(p.x(), p.y(), box.max().z())) && p.z() > box.max().z())
        height_m = std::min(height_m, p.z() - box.max().z());
    }
    return height_m;
  }

 private:
  /// Heights count `z_scale` times.
  double distance_m(const Eigen::Vector3d& position, double z_scale) const {
    constexpr double kCarpetM = 0.05;  // What is lower is part of the floor.
    if (!room_) return std::numeric_limits<double>::infinity();
    const Eigen::Vector3d p = room_->room_T_map * position;
    const Eigen::Vector3d scale(1.0, 1.0, z_scale);
    double least_m =
        std::min((p - room_->box.min()).head<2>().minCoeff(), (room_->box.max() - p).cwiseProduct(scale).minCoeff());
    for (const SimulatedRoom::Thing& thing : room_->furniture) {
      if (thing.box.max().z() < room_->box.min().z() + kCarpetM) continue;
      least_m = std::min(least_m,
                         (thing.box.min() - p).cwiseMax(p - thing.box.max()).cwiseMax(0.0).cwiseProduct(scale).norm());
    }
    return std::max(least_m, 0.0);
  }

  std::optional<SimulatedRoom> room_;
};

}  // namespace tellonav::sim
