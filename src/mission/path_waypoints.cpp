#include "mission/path_waypoints.h"

#include "flight/curves.h"
#include "geometry/angles.h"

namespace tellonav {
namespace {

// These are guesses.
constexpr double kGoodView = 0.6;
constexpr double kHeadingEveryM = 0.4;  // At the usual speed, the drone turns by one step of the grid in this length.
// Against the cost of 1 for that length with nothing in view.
constexpr double kTurnCost = 0.15;
constexpr double kTurnAtRestCost = 0.25;

Curve widest_clear_arc(const Eigen::Vector3d& before, const Eigen::Vector3d& corner, const Eigen::Vector3d& after,
                       const PathCost& cost) {
  for (const double radius_m : {0.8, 0.4, 0.2, 0.1}) {
    Curve arc = rounded_corner(before, corner, after, radius_m);
    const auto is_clear = [&](const Eigen::Vector3d& point) { return cost.room_m(point) >= 0.0; };
    if (std::all_of(arc.begin(), arc.end(), is_clear)) return arc;
  }
  return {corner};
}

}  // namespace

bool has_good_view(const ViewGrid& views, const Eigen::Vector3d& from, const Eigen::Vector3d& to, double yaw_rad) {
  // The ends are left out, since no path avoids them.
  const int steps = static_cast<int>((to - from).norm() / kHeadingEveryM);
  for (int step = 1; step < steps; ++step) {
    if (views.quality(from + (to - from) * step / steps, yaw_rad) < kGoodView) return false;
  }
  return true;
}

std::vector<Waypoint> waypoints_along(const std::vector<Eigen::Vector3d>& corners, const Waypoint& goal,
                                      const PathCost& cost) {
  std::vector<Waypoint> waypoints;
  Eigen::Vector3d last = corners.front();
  for (std::size_t i = 1; i < corners.size(); ++i) {
    for (const Eigen::Vector3d& point : i + 1 < corners.size()
                                            ? widest_clear_arc(corners[i - 1], corners[i], corners[i + 1], cost)
                                            : Curve{corners[i]}) {
      const int steps = static_cast<int>(std::ceil((point - last).norm() / kHeadingEveryM - 1e-3));
      for (int step = 1; step <= steps; ++step) {
        waypoints.push_back({.position = last + (point - last) * step / steps,
                             .yaw_rad = goal.yaw_rad,
                             .look_at = goal.look_at,
                             .speed_m_s = goal.speed_m_s,
                             .listed = false});
      }
      last = point;
    }
  }
  if (!waypoints.empty()) waypoints.pop_back();
  waypoints.push_back(goal);
  return waypoints;
}

void choose_headings(const ViewGrid& views, double yaw_rad, std::vector<Waypoint>& waypoints) {
  constexpr int kCount = ViewGrid::kHeadings;
  const auto yaw_of = [&](int heading) { return yaw_rad + heading * 2.0 * std::numbers::pi / kCount; };
  Waypoint& goal = waypoints.back();
  if (goal.look_at) return;
  if (!goal.yaw_rad) goal.yaw_rad = yaw_rad;

  struct Stage {
    std::size_t last_waypoint;
    std::array<int, kCount> before;  // The best heading of the stage before, for each of this one.
  };
  std::vector<Stage> stages;
  std::array<double, kCount> costs{};
  std::fill(costs.begin() + 1, costs.end(), PathCost::kBlocked);
  double since_m = kHeadingEveryM;
  for (std::size_t i = 0; i + 1 < waypoints.size(); ++i) {
    if (i > 0) since_m += (waypoints[i].position - waypoints[i - 1].position).norm();
    if (since_m < 0.7 * kHeadingEveryM && i + 2 < waypoints.size()) continue;
    since_m = 0.0;
    Stage& stage = stages.emplace_back(Stage{i});
    const std::array<double, kCount> earlier = costs;
    for (int heading = 0; heading < kCount; ++heading) {
      const int left = (heading + 1) % kCount;
      const int right = (heading + kCount - 1) % kCount;
      const int turned = earlier[left] < earlier[right] ? left : right;
      stage.before[heading] = earlier[turned] + kTurnCost < earlier[heading] ? turned : heading;
      costs[heading] = std::min(earlier[turned] + kTurnCost, earlier[heading]) + 1.0 -
                       views.quality(waypoints[i].position, yaw_of(heading));
    }
  }
  for (int heading = 0; heading < kCount; ++heading)
    costs[heading] += kTurnAtRestCost * std::abs(wrap_angle(*goal.yaw_rad - yaw_of(heading))) / (yaw_of(1) - yaw_of(0));
  auto heading = static_cast<int>(std::min_element(costs.begin(), costs.end()) - costs.begin());
  for (std::size_t s = stages.size(); s-- > 0; heading = stages[s].before[heading]) {
    for (std::size_t i = s > 0 ? stages[s - 1].last_waypoint + 1 : 0; i <= stages[s].last_waypoint; ++i)
      waypoints[i].yaw_rad = wrap_angle(yaw_of(heading));
  }
}

}  // namespace tellonav
