#include "sim/route_alignment.h"

namespace tellonav::sim {
namespace {

// The reward falls from 1 to 0 over this distance beyond the reach, and is negative further out. It is a choice: about
// how far a draught pushes the drone before the controller stops it.
constexpr double kRewardRangeM = 0.25;
// The search ends when the total has fallen this far below its best. It only saves time on routes with many laps, and
// allows for a hundred points in a row that are each missed by a metre.
constexpr double kMaxRewardLoss = 250.0;

}  // namespace

std::vector<PointPassage> align_with_route(const Route& route, const std::vector<Eigen::Vector3d>& path,
                                           double reach_m) {
  if (path.empty()) return {};
  const int count = static_cast<int>(route.waypoints.size());
  const int samples = static_cast<int>(path.size());
  const auto excess_m = [&](int point, int sample) {
    return std::max(0.0, (path[sample] - route.waypoints[point % count].position).norm() - reach_m);
  };

  // total[i] is the best reward for the points so far, using the samples up to i.
  std::vector<double> total(samples, 0.0);
  // For each point, the samples that are a better choice for it than every earlier sample.
  std::vector<std::vector<bool>> improves;
  double best_total = 0.0;
  int best_count = 0;
  for (int point = 0; point < route.laps * count && total.back() > best_total - kMaxRewardLoss; ++point) {
    std::vector<bool>& row = improves.emplace_back(samples);
    for (int i = 0; i < samples; ++i) {
      const double here = total[i] + 1.0 - excess_m(point, i) / kRewardRangeM;
      const bool is_better = i == 0 || here > total[i - 1];
      row[i] = is_better;
      total[i] = is_better ? here : total[i - 1];
    }
    if (total.back() > best_total) {
      best_total = total.back();
      best_count = point + 1;
    }
  }

  std::vector<PointPassage> passages(best_count);
  for (int point = best_count - 1, sample = samples - 1; point >= 0; --point) {
    while (!improves[point][sample]) --sample;
    passages[point] = {sample, excess_m(point, sample) == 0.0};
  }
  while (!passages.empty() && !passages.back().reached) passages.pop_back();
  return passages;
}

}  // namespace tellonav::sim
