#include "mission/path_cost.h"

namespace tellonav {
namespace {

// These are guesses. The benchmark checks that the first two leave paths within 10 % of the shortest.
constexpr double kAmpleRoomM = 0.12;  // With less, a metre costs up to kTightCost more.
constexpr double kTightCost = 0.3;
constexpr double kPoorViewCost = 1.0;  // Added to a metre from which no heading shows any landmarks.
constexpr double kMinSampleStepM = 0.05;
constexpr double kMaxSampleStepM = 0.5;

/// Greedy string pulling. From each corner that it keeps, it finds a far point to go to straight, by doubling and then
/// halving its stride.
std::vector<Eigen::Vector3d> pulled_straight(const std::vector<Eigen::Vector3d>& path, const PathCost& cost) {
  std::vector<double> costs{0.0};
  for (std::size_t i = 1; i < path.size(); ++i) {
    const Eigen::Vector3d middle = 0.5 * (path[i - 1] + path[i]);
    costs.push_back(costs.back() + (path[i] - path[i - 1]).norm() * cost.weight(middle, cost.room_m(middle)));
  }
  std::vector<Eigen::Vector3d> kept{path.front()};
  for (std::size_t from = 0; from + 1 < path.size();) {
    // The two costs are sampled at different points, so a straight stretch needs this allowance to equal itself.
    const auto can_skip_to = [&](std::size_t to) {
      return to < path.size() && cost.of_line(path[from], path[to]) <= 1.003 * (costs[to] - costs[from]);
    };
    std::size_t to = from + 1;
    std::size_t stride = 1;
    for (; can_skip_to(to + stride); stride *= 2) to += stride;
    while ((stride /= 2) > 0) to += can_skip_to(to + stride) ? stride : 0;
    kept.push_back(path[from = to]);
  }
  return kept;
}

std::vector<Eigen::Vector3d> subdivided(const std::vector<Eigen::Vector3d>& path, const PathCost& cost,
                                        double spacing_m) {
  std::vector<Eigen::Vector3d> points{path.front()};
  for (std::size_t i = 1; i < path.size(); ++i) {
    const Eigen::Vector3d leg = path[i] - path[i - 1];
    const int steps = std::max(1, static_cast<int>(leg.norm() / spacing_m));
    for (int step = 1; step < steps; ++step) {
      const Eigen::Vector3d point = path[i - 1] + leg * step / steps;
      if (cost.room_m(point) >= 0.0) points.push_back(point);
    }
    points.push_back(path[i]);
  }
  return points;
}

}  // namespace

double PathCost::room_m(const Eigen::Vector3d& position) const {
  constexpr double kRoundingM = 1e-6;
  return std::min(airspace.obstacles()->distance_m(position) - clearance_m,
                  airspace.fence_clearance_m(position) - kFenceGapM) +
         kRoundingM;
}

double PathCost::weight(const Eigen::Vector3d& position, double room_m) const {
  return 1.0 + kTightCost * std::clamp(1.0 - room_m / kAmpleRoomM, 0.0, 1.0) +
         (views != nullptr ? kPoorViewCost * (1.0 - views->best_quality(position)) : 0.0);
}

double PathCost::of_line(const Eigen::Vector3d& from, const Eigen::Vector3d& to) const {
  const double length_m = (to - from).norm();
  double cost = 0.0;
  double last_weight = 0.0;
  for (double gone_m = 0.0, step_m = 0.0;; gone_m += step_m) {
    const Eigen::Vector3d point = from + gone_m / std::max(length_m, 1e-9) * (to - from);
    const double room = room_m(point);
    if (room < 0.0) return kBlocked;
    const double here = weight(point, room);
    cost += 0.5 * (last_weight + here) * step_m;
    last_weight = here;
    step_m = std::min(std::clamp(room - kAmpleRoomM, kMinSampleStepM, kMaxSampleStepM), length_m - gone_m);
    if (step_m < 1e-9) return cost;
  }
}

double length_of(const std::vector<Eigen::Vector3d>& path) {
  double length_m = 0.0;
  for (std::size_t i = 1; i < path.size(); ++i) length_m += (path[i] - path[i - 1]).norm();
  return length_m;
}

void shorten(std::vector<Eigen::Vector3d>& path, const PathCost& cost, double spacing_m) {
  // A pass overshoots each corner, which the next pass, from the other end, takes back.
  constexpr int kPasses = 4;
  for (int pass = 0; pass < kPasses; ++pass) {
    path = pulled_straight(pass == 0 ? path : subdivided(path, cost, spacing_m), cost);
    std::reverse(path.begin(), path.end());
  }
}

}  // namespace tellonav
