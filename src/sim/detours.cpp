#include "sim/detours.h"

namespace tellonav::sim {
namespace {

constexpr double kHandClearanceM = 0.4;  // A guess at how far a careful walker keeps the drone from things.

/// The point at that share of a path's length.
Eigen::Vector3d point_at(const std::vector<Eigen::Vector3d>& path, double share) {
  double left_m = share * length_of(path);
  for (std::size_t i = 1; i < path.size(); ++i) {
    const Eigen::Vector3d leg = path[i] - path[i - 1];
    if (left_m < leg.norm()) return path[i - 1] + left_m * leg.normalized();
    left_m -= leg.norm();
  }
  return path.back();
}

}  // namespace

Detours::Detours(const Setup& setup) {
  const auto& room = setup.config.simulated_room;
  if (!room || room->furniture.empty()) return;
  std::vector<Eigen::AlignedBox3d> boxes;
  for (const SimulatedRoom::Thing& thing : room->furniture) {
    if (thing.box.sizes().z() >= 0.02) boxes.push_back(thing.box.transformed(room->room_T_map.inverse()));
  }
  furniture_ = std::make_unique<Obstacles>(std::move(boxes));
  // A hand goes neither under nor far over things.
  Eigen::AlignedBox3d reach =
      grown(room->box, PathCost::kFenceGapM - kHandClearanceM).transformed(room->room_T_map.inverse());
  reach.min().z() = setup.route.floor_z() + 0.4;
  reach.max().z() = std::min(reach.max().z(), setup.route.floor_z() + 1.8);
  planner_.emplace(PathCost{Airspace(reach, furniture_.get()), kHandClearanceM});
}

std::vector<Eigen::Vector3d> Detours::way(const Eigen::Vector3d& from, const Eigen::Vector3d& to) {
  return planner_ && planner_->plan(from, to) == Reason::none ? planner_->path() : std::vector{from, to};
}

std::vector<Eigen::Vector3d> Detours::round_loop(const std::vector<Eigen::Vector3d>& loop) {
  const auto is_clear = [&](const Eigen::Vector3d& p) { return furniture_->distance_m(p) >= kHandClearanceM; };
  if (!planner_ || std::all_of(loop.begin(), loop.end(), is_clear) || std::none_of(loop.begin(), loop.end(), is_clear))
    return {};
  const std::size_t count = loop.size();
  const std::size_t first = std::find_if(loop.begin(), loop.end(), is_clear) - loop.begin();
  std::vector<Eigen::Vector3d> path{loop[first]};
  for (std::size_t i = first + 1; i <= first + count; ++i) {
    if (!is_clear(loop[i % count])) continue;
    const std::vector<Eigen::Vector3d> corners = way(path.back(), loop[i % count]);
    path.insert(path.end(), corners.begin() + 1, corners.end());
  }
  std::vector<Eigen::Vector3d> even(count);
  for (std::size_t i = 0; i < count; ++i)
    even[(first + i) % count] = point_at(path, static_cast<double>(i) / static_cast<double>(count));
  // A moving average, since a walker does not turn a corner in an instant.
  std::vector<Eigen::Vector3d> smooth(count, Eigen::Vector3d::Zero());
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t k = 0; k < 5; ++k) smooth[(i + 2) % count] += even[(i + k) % count] / 5.0;
  }
  return smooth;
}

}  // namespace tellonav::sim
