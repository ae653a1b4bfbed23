#include "sim/score.h"

#include <algorithm>

#include "sim/route_alignment.h"

namespace tellonav::sim {
namespace {

// The daemon applies the tolerance to its estimate, not to the truth. This allowance is a guess at their difference.
constexpr double kEstimateErrorM = 0.05;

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

/// The positions at which the route makes the drone hover. The last one is above the landing place.
std::vector<Eigen::Vector3d> stopping_points(const Route& route, const Eigen::Vector3d& take_off_position) {
  std::vector<Eigen::Vector3d> stops;
  for (const Waypoint& waypoint : route.waypoints) {
    if (waypoint.hold_s > 0.0 || &waypoint == &route.waypoints.back()) stops.push_back(waypoint.position);
  }
  if (route.return_to_start)
    stops.emplace_back(take_off_position.x(), take_off_position.y(), route.waypoints.back().position.z());
  return stops;
}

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
  Score score{.waypoints = route.laps * route.unrolled_laps * route.listed_count()};
  std::vector<std::size_t> steered;  // The samples between the end of the take-off and the start of the landing.
  std::vector<Eigen::Vector3d> flown;
  std::optional<Eigen::Vector3d> take_off_position;
  for (std::size_t i = 1; i < truth.size(); ++i) {
    const TruthSample& sample = truth[i];
    score.collided = sample.has_collided;
    score.on_ground = sample.phase == Airframe::Phase::parked;
    if (score.on_ground) continue;
    if (!take_off_position) take_off_position = sample.position;
    if (truth[i - 1].phase != Airframe::Phase::parked) score.airborne_s += sample.time_s - truth[i - 1].time_s;
    score.left_fence = score.left_fence || !route.airspace().in_fence(sample.position, Airspace::Floor::ignored);
    if (sample.phase != Airframe::Phase::flying || sample.told_to_land) continue;
    steered.push_back(i);
    flown.push_back(sample.position);
  }
  if (flown.empty()) return score;

  const int count = static_cast<int>(route.waypoints.size());
  const int points = route.laps * count;
  const double reach_m = route.tolerance_m + kEstimateErrorM;
  const auto point = [&](int step) { return route.waypoints[std::clamp(step, 0, points - 1) % count].position; };
  const std::vector<PointPassage> passages = align_with_route(route, flown, reach_m);
  const std::vector<Eigen::Vector3d> stops = stopping_points(route, *take_off_position);
  RootMeanSquare path;
  RootMeanSquare hover;
  RootMeanSquare estimate;
  RootMeanSquare sticks;
  int next = 0;          // The first point that has not been passed.
  bool arrived = false;  // At the first waypoint. The way there is not part of the path.
  double arrived_at_s = 0.0;
  for (int k = 0; k < std::ssize(steered); ++k) {
    const TruthSample& sample = truth[steered[k]];
    const TruthSample& previous = truth[steered[k] - 1];
    const auto distance_to = [&](const Eigen::Vector3d& target) { return (sample.position - target).norm(); };
    const bool had_passed_first = next >= 1;
    for (; next < std::ssize(passages) && passages[next].sample <= k; ++next)
      score.waypoints_reached += static_cast<int>(passages[next].reached && route.waypoints[next % count].listed);

    if (sample.estimate) estimate.add(distance_to(*sample.estimate));
    if (sample.estimate && previous.sticks != Sticks{})
      sticks.add(
          std::hypot(sample.sticks.forward - previous.sticks.forward, sample.sticks.left - previous.sticks.left));

    if (!arrived) arrived_at_s = sample.time_s;
    arrived = arrived || sample.holding || (next >= 1 && distance_to(point(0)) <= 0.5 * route.tolerance_m) ||
              (had_passed_first && next > 1 && distance_to(point(0)) > distance_to(point(next - 1)));
    if (next == points && !score.path_s &&
        (sample.holding || distance_to(point(next)) <= 0.5 * route.tolerance_m ||
         distance_to(point(next)) > (previous.position - point(next)).norm()))
      score.path_s = sample.time_s - arrived_at_s;

    if (sample.holding) {
      double error_m = distance_to(stops.back());
      for (const Eigen::Vector3d& stop : stops) error_m = std::min(error_m, distance_to(stop));
      hover.add(error_m);
    } else if (arrived && points > 1 && !score.path_s) {
      // A point counts as passed as soon as it is within reach, so the drone may still be on the legs before it.
      double error_m = distance_to_leg(sample.position, point(next - 1), point(next));
      for (int step = next - 1; step > 0 && (point(step) - point(next - 1)).norm() < reach_m; --step)
        error_m = std::min(error_m, distance_to_leg(sample.position, point(step - 1), point(step)));
      path.add(error_m);
      score.path_max_m = std::max(score.path_max_m.value_or(0.0), error_m);
    }
  }
  if (score.on_ground && next == points) score.touchdown_m = (truth.back().position - stops.back()).head<2>().norm();
  score.path_rms_m = path.value();
  score.hover_rms_m = hover.value();
  score.estimate_rms_m = estimate.value();
  score.stick_change_rms = sticks.value();
  return score;
}

}  // namespace tellonav::sim
