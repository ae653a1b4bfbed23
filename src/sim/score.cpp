#include "sim/score.h"

#include <algorithm>

namespace tellonav::sim {
namespace {

constexpr double kEstimateSlackM = 0.05;

class RootMeanSquare {
 public:
  void add(double value) {
    sum_ += value * value;
    ++count_;
  }
  std::optional<double> value() const { return count_ > 0 ? std::optional(std::sqrt(sum_ / count_)) : std::nullopt; }

 private:
  double sum_ = 0.0;
  int count_ = 0;
};

}  // namespace

void PoseTally::add(const Fix& fix, const Pose& world_T_camera) {
  ++frames;
  if (fix.status != FixStatus::ok) return;
  ok_errors_m.push_back((fix.world_T_camera.translation() - world_T_camera.translation()).norm());
  within_3_sigma += static_cast<int>(ok_errors_m.back() <= 3.0 * fix.position_sigma_m());
}

void PoseTally::add(const PoseTally& other) {
  frames += other.frames;
  within_3_sigma += other.within_3_sigma;
  ok_errors_m.insert(ok_errors_m.end(), other.ok_errors_m.begin(), other.ok_errors_m.end());
}

double PoseTally::error_m(double quantile) const {
  if (ok_errors_m.empty()) return 0.0;
  std::vector<double> sorted = ok_errors_m;
  std::sort(sorted.begin(), sorted.end());
  return sorted[static_cast<std::size_t>(quantile * static_cast<double>(sorted.size() - 1))];
}

double PoseTally::share_within_3_sigma() const {
  return within_3_sigma / std::max(1.0, static_cast<double>(ok_errors_m.size()));
}

double PoseTally::ok_share() const { return static_cast<double>(ok_errors_m.size()) / std::max(1, frames); }

Score score_flight(const Route& route, const std::vector<TruthSample>& truth) {
  const int count = static_cast<int>(route.waypoints.size());
  const int points = route.laps * count;
  Score score{.waypoints = route.laps * route.unrolled_laps * route.listed_count()};
  int next = 0;
  int last_listed = 0;
  double arrived_at_s = 0.0;
  const auto point = [&](int step) { return route.waypoints[std::clamp(step, 0, points - 1) % count].position; };
  RootMeanSquare path;
  RootMeanSquare hover;
  RootMeanSquare estimate;
  RootMeanSquare sticks;
  bool arrived = false;  // At the first waypoint itself; the way there is not part of the path.
  for (std::size_t i = 1; i < truth.size(); ++i) {
    const TruthSample& sample = truth[i];
    const Eigen::Vector3d& p = sample.position;
    score.on_ground = sample.phase == Airframe::Phase::parked;
    if (score.on_ground) continue;
    if (truth[i - 1].phase != Airframe::Phase::parked) score.airborne_s += sample.time_s - truth[i - 1].time_s;
    score.left_fence = score.left_fence || !route.encloses_from_above(p);
    if (sample.phase != Airframe::Phase::flying || sample.told_to_land) continue;

    // A curve's points may be closer together than one sample's motion.
    for (bool passes = true;
         passes && next < points && (p - point(next)).norm() <= route.tolerance_m + kEstimateSlackM;) {
      passes = !route.waypoints[next++ % count].listed;
      if (!passes) last_listed = next - 1;
      score.waypoints_reached += static_cast<int>(!passes);
    }
    if (sample.estimate) estimate.add((*sample.estimate - p).norm());
    const Sticks& before = truth[i - 1].sticks;
    if (sample.estimate && before != Sticks{})
      sticks.add(std::hypot(sample.sticks.forward - before.forward, sample.sticks.left - before.left));
    if (!arrived) arrived_at_s = sample.time_s;
    arrived = arrived || sample.holding || (next >= 1 && (p - point(0)).norm() <= 0.5 * route.tolerance_m) ||
              (next > 1 && (p - point(0)).norm() > (p - point(next - 1)).norm());
    if (next == points && !score.path_s &&
        (sample.holding || (p - point(next)).norm() <= 0.5 * route.tolerance_m ||
         (p - point(next)).norm() > (truth[i - 1].position - point(next)).norm()))
      score.path_s = sample.time_s - arrived_at_s;
    if (sample.holding) {
      hover.add(std::min((p - point(last_listed)).norm(), (p - point(next)).norm()));
    } else if (arrived && points > 1 && !score.path_s) {
      // A point counts as reached from a little way off, so the drone may still be on the legs before it.
      double error = distance_to_leg(p, point(next - 1), point(next));
      for (int step = next - 1; step == next - 1 || (step > 0 && (point(step) - point(next - 1)).norm() <
                                                                     route.tolerance_m + kEstimateSlackM);
           --step)
        error = std::min(error, distance_to_leg(p, point(step - 1), point(step)));
      path.add(error);
      score.path_max_m = std::max(score.path_max_m.value_or(0.0), error);
    }
  }
  if (score.on_ground && next == points && !route.return_to_start)
    score.touchdown_m = (truth.back().position - point(next)).head<2>().norm();
  score.path_rms_m = path.value();
  score.hover_rms_m = hover.value();
  score.estimate_rms_m = estimate.value();
  score.stick_change_rms = sticks.value();
  return score;
}

}  // namespace tellonav::sim
