#include "mapping/teach/walked_route.h"

#include <fmt/core.h>

#include "geometry/angles.h"

namespace tellonav {
namespace {

using Eigen::Vector3d;

// Unless a comment gives another origin, the thresholds in this file are guesses.

// A pause consists of windows of this length, in which the RMS distance of the steps from their mean is under these
// limits.
constexpr double kWindowS = 1.75;
constexpr double kSteadyM = 0.025;
constexpr double kSteadyRad = radians(2.5);
constexpr std::size_t kMinStepsInAWindow = 5;
constexpr double kPreciseM = 0.01;
constexpr double kMinCreepM = 0.015;
constexpr double kSamePauseM = 0.08;
constexpr double kSamePauseRad = radians(10.0);

constexpr double kStrideS = 0.25;  // A median over this time before and after a step removes the bounce of walking.
constexpr double kPathToleranceM = 0.06;
constexpr double kPathToleranceRad = radians(15.0);
constexpr double kRoundTheWalkM = 0.5;

double weight_of(const Step& step) { return 1.0 / (step.sigma_m * step.sigma_m + kPreciseM * kPreciseM); }

/// The weighted median of the steps' positions and headings.
Pause pause_over(std::span<const Step> steps, std::size_t first, std::size_t last) {
  const double first_yaw_rad = yaw_of(steps[first].world_T_body.linear());
  Eigen::Vector4d median;
  for (int axis = 0; axis < 4; ++axis) {
    std::vector<std::pair<double, double>> values;
    double half = 0.0;
    for (const Step& step : steps.subspan(first, last + 1 - first)) {
      const Pose& pose = step.world_T_body;
      values.emplace_back(axis < 3 ? pose.translation()[axis] : wrap_angle(yaw_of(pose.linear()) - first_yaw_rad),
                          weight_of(step));
      half += 0.5 * weight_of(step);
    }
    std::sort(values.begin(), values.end());
    auto middle = values.begin();
    while ((half -= middle->second) > 0.0 && middle + 1 != values.end()) ++middle;
    median[axis] = middle->first;
  }
  return {first, last, median.head<3>(), wrap_angle(first_yaw_rad + median[3])};
}

using Affine = Eigen::Matrix<double, 3, 4>;

Affine mean_of(std::span<const Step> steps) {
  Affine sum = Affine::Zero();
  double weights = 0.0;
  for (const Step& step : steps) {
    sum += weight_of(step) * step.world_T_body.affine();
    weights += weight_of(step);
  }
  return sum / weights;
}

/// The change from the first half of the steps to the second, with rotations scaled to metres.
Affine trend_of(std::span<const Step> steps) {
  Affine trend = mean_of(steps.subspan(steps.size() / 2)) - mean_of(steps.first(steps.size() / 2));
  trend.leftCols<3>() *= kSteadyM / kSteadyRad / std::numbers::sqrt2;
  return trend;
}

// A very slow walk moves as little as a shaking hand does, but it keeps moving in the same direction before or
// afterwards.
bool is_creeping(std::span<const Step> steps, std::size_t first, std::size_t count) {
  const Affine own = trend_of(steps.subspan(first, count));
  const auto goes_on_at = [&](std::size_t start) {
    const Affine other = trend_of(steps.subspan(start, count));
    return own.cwiseProduct(other).sum() > 0.4 * own.norm() * other.norm() && other.norm() < 2.5 * own.norm();
  };
  return own.norm() > kMinCreepM && ((first >= count && goes_on_at(first - count)) ||
                                     (first + 2 * count <= steps.size() && goes_on_at(first + count)));
}

// An uncertain step may deviate by its own noise, but uncertain steps alone cannot show that the drone was still.
bool is_steady(std::span<const Step> window) {
  const Affine mean = mean_of(window);
  double squares = 0.0;
  std::size_t precise = 0;
  for (const Step& step : window) {
    const double shift_m = (step.world_T_body.translation() - mean.col(3)).norm();
    const double turn_m =
        kSteadyM / kSteadyRad * (step.world_T_body.linear() - mean.leftCols<3>()).norm() / std::numbers::sqrt2;
    squares += std::pow(std::max(std::max(shift_m, turn_m) - 2.0 * std::max(step.sigma_m - kPreciseM, 0.0), 0.0), 2);
    precise += static_cast<std::size_t>(step.sigma_m < 4.0 * kPreciseM);
  }
  return precise >= kMinStepsInAWindow && squares <= static_cast<double>(window.size()) * kSteadyM * kSteadyM;
}

struct PathPoint {
  Vector3d position;
  double yaw_rad;
  double sigma_m;
};

/// The steps between two pauses, smoothed, with the pauses at its ends. Its yaw does not wrap.
std::vector<PathPoint> path_between(std::span<const Step> steps, const Pause& from, const Pause& to) {
  std::vector<PathPoint> path{{from.position, from.yaw_rad, 0.0}};
  const auto add = [&](const Pause& place, double sigma_m) {
    path.push_back({place.position, path.back().yaw_rad + wrap_angle(place.yaw_rad - path.back().yaw_rad), sigma_m});
  };
  for (std::size_t i = from.last + 1, first = from.first, last = i; i < to.first; ++i) {
    while (steps[first].time_s < steps[i].time_s - kStrideS) ++first;
    while (last < to.last && steps[last + 1].time_s <= steps[i].time_s + kStrideS) ++last;
    add(pause_over(steps, first, last), std::max(steps[i].sigma_m - kPreciseM, 0.0));
  }
  add(to, 0.0);
  return path;
}

/// The Douglas-Peucker algorithm: appends the points strictly between `first` and `last` that the path needs.
void simplify(const std::vector<PathPoint>& path, std::size_t first, std::size_t last, std::vector<Waypoint>& kept) {
  const auto [least_rad, most_rad] = std::minmax(path[first].yaw_rad, path[last].yaw_rad);
  // The drone turns the shorter way round, so a long turn needs a point in its middle.
  const bool turns_far = most_rad - least_rad > radians(150.0);
  std::pair<double, std::size_t> worst{turns_far ? 0.0 : 1.0, first};
  for (std::size_t i = first + 1; i < last; ++i) {
    const double yaw_rad = path[i].yaw_rad;
    const double inside_rad = std::min(yaw_rad - least_rad, most_rad - yaw_rad);
    // A bend must exceed three sigmas, or the drone would fly along one that was only noise.
    const double off_m =
        distance_to_leg(path[i].position, path[first].position, path[last].position) - 3.0 * path[i].sigma_m;
    const double need = turns_far ? inside_rad : std::max(off_m / kPathToleranceM, -inside_rad / kPathToleranceRad);
    if (need > worst.first) worst = {need, i};
  }
  if (worst.second == first) return;
  simplify(path, first, worst.second, kept);
  kept.push_back({path[worst.second].position, path[worst.second].yaw_rad});
  simplify(path, worst.second, last, kept);
}

}  // namespace

std::vector<Pause> find_pauses(std::span<const Step> steps) {
  std::vector<Pause> pauses;
  for (std::size_t first = 0, last = 0; first < steps.size(); ++first) {
    while (last < steps.size() && steps[last].time_s < steps[first].time_s + kWindowS) ++last;
    if (last == steps.size() || !is_steady(steps.subspan(first, last + 1 - first))) continue;
    if (is_creeping(steps, first, last + 1 - first)) continue;
    const Pause window = pause_over(steps, first, last);
    // A wobble, or someone in the way, does not make one pause two.
    const bool goes_on = !pauses.empty() && steps[first].time_s < steps[pauses.back().last].time_s + kWindowS &&
                         (window.position - pauses.back().position).norm() < kSamePauseM &&
                         std::abs(wrap_angle(window.yaw_rad - pauses.back().yaw_rad)) < kSamePauseRad;
    if (goes_on) pauses.back().last = last;
    if (!goes_on && (pauses.empty() || first > pauses.back().last)) pauses.push_back(window);
  }
  for (Pause& pause : pauses) pause = pause_over(steps, pause.first, pause.last);
  return pauses;
}

Route route_through(std::span<const Step> steps, const std::vector<Pause>& pauses) {
  Route route;
  for (std::size_t i = 0; i < pauses.size(); ++i) {
    if (i > 0) {
      const std::vector<PathPoint> path = path_between(steps, pauses[i - 1], pauses[i]);
      simplify(path, 0, path.size() - 1, route.waypoints);
    }
    const double held_s = steps[pauses[i].last].time_s - steps[pauses[i].first].time_s;
    route.waypoints.push_back(
        {.position = pauses[i].position, .yaw_rad = pauses[i].yaw_rad, .hold_s = std::max(1.0, std::floor(held_s))});
  }
  route.fence = fence_round(steps, route.waypoints);
  return route;
}

Eigen::AlignedBox3d fence_round(std::span<const Step> steps, std::span<const Waypoint> waypoints) {
  Eigen::AlignedBox3d fence;
  // A median of five, so that one wild pose cannot move the fence.
  for (std::size_t i = 0; i + 4 < steps.size(); ++i)
    if (steps[i + 2].sigma_m < 4.0 * kPreciseM) fence.extend(pause_over(steps, i, i + 4).position);
  for (const Waypoint& waypoint : waypoints) fence.extend(waypoint.position);
  fence.min().array() -= kRoundTheWalkM;
  fence.max().array() += kRoundTheWalkM;
  fence.min().z() = 0.0;
  return fence;
}

std::string format_list(const Vector3d& p, int decimals) {
  const double scale = std::pow(10.0, decimals);
  const Vector3d rounded = (p * scale).array().round() / scale + 0.0;
  return fmt::format("[{1:.{0}f}, {2:.{0}f}, {3:.{0}f}]", decimals, rounded.x(), rounded.y(), rounded.z());
}

std::string format_route(const Route& route, bool takes_photos) {
  std::string text = fmt::format(
      "# From `tellonav teach`. The origin is where the drone stood: x ahead of it, y to its left, z up, in metres.\n"
      "# It finds its way to the first waypoint, and lands at the last. After an edit: tellonav check\n"
      "version: 1\nspeed: {:g}   # m/s\n"
      "fence: {{min: {}, max: {}}}   # it can only narrow the map's\n",
      route.speed_m_s, format_list(route.fence.min(), 1), format_list(route.fence.max(), 1));
  if (route.blind_take_off) text += "blind_takeoff: true   # it had no valid pose where it stood\n";
  text += "waypoints:\n";
  int pauses = 0;
  for (const Waypoint& waypoint : route.waypoints) {
    const bool is_pause = waypoint.hold_s > 0.0;
    const std::string name = is_pause ? pause_name(++pauses) : "on the way";
    const std::string entry = fmt::format("  - {{position: {}, yaw_deg: {}{}{}}}", format_list(waypoint.position, 2),
                                          std::lround(degrees(wrap_angle(waypoint.yaw_rad.value_or(0.0)))),
                                          is_pause ? fmt::format(", hold_s: {:g}", waypoint.hold_s) : "",
                                          is_pause && takes_photos ? ", photo: " + name : "");
    text += fmt::format("{:<65} # {}\n", entry, name);
  }
  return text;
}

}  // namespace tellonav
