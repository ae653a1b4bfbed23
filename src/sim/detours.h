// How a person who carries the drone gets round the simulated room's furniture.
#pragma once

#include "config/setup.h"
#include "mission/path_planner.h"

namespace tellonav::sim {

class Detours {
 public:
  explicit Detours(const Setup& setup);

  /// The corners of the way, with both ends. It is straight if nothing is in the way, or if there is no other.
  std::vector<Eigen::Vector3d> way(const Eigen::Vector3d& from, const Eigen::Vector3d& to);
  /// As many points as the closed loop has, on a loop that keeps away from the furniture. It is empty if that one does.
  std::vector<Eigen::Vector3d> round_loop(const std::vector<Eigen::Vector3d>& loop);

 private:
  std::unique_ptr<const Obstacles> furniture_;
  std::optional<PathPlanner> planner_;
};

}  // namespace tellonav::sim
