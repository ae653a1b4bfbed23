#include "mapping/teach/floor.h"

#include <Eigen/LU>

#include "mapping/statistics.h"

namespace tellonav {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr double kBodyHeightM = 0.02;    // Of a standing Tello's centre.
constexpr double kMinClearanceM = 0.35;  // Lower readings of the range finder are not used.
constexpr double kRoundingM = 0.005;     // Half of the range finder's step, which is one centimetre.
constexpr double kLongestStateGapS = 0.3;
constexpr double kMaxRangeStepM = 0.15;  // A larger change between two states is taken for the edge of a table.
constexpr std::size_t kMinReadings = 20;

constexpr double kOnTheFloorM = 0.03;     // A reading this near the fitted line is an inlier.
constexpr double kUnderTheFloorM = 0.08;  // A reading this much too long counts against a line.
constexpr double kAveragingS = 0.7;       // Each way.
constexpr double kMinRiseM = 0.15;
constexpr double kRangeSigmaM = 0.005;  // A lower bound on the noise of a reading.
// Errors are correlated for seconds, so all readings together count as this many.
constexpr double kIndependentReadings = 25;
// The weight of the standing height, as a share of all readings, whose zero may be 1 or 2 cm out.
constexpr double kWeightOfStanding = 0.15;

/// The height of a point of the body over whatever was beneath it. The tilt is the Tello's, because a stabilised camera
/// does not show it.
std::optional<double> height_at(const Step& step, const std::vector<records::StateIn>& states,
                                const Eigen::Vector3d& lever = Eigen::Vector3d::Zero()) {
  const auto next = std::partition_point(states.begin(), states.end(),
                                         [&](const records::StateIn& state) { return state.time_s < step.time_s; });
  if (next == states.begin() || next == states.end()) return std::nullopt;
  const records::StateIn& before = *(next - 1);
  const double from_m = before.value.clearance_m.value_or(0.0);
  const double to_m = next->value.clearance_m.value_or(0.0);
  if (next->time_s - before.time_s > kLongestStateGapS || std::min(from_m, to_m) < kMinClearanceM ||
      std::abs(to_m - from_m) > kMaxRangeStepM)
    return std::nullopt;
  const double share = (step.time_s - before.time_s) / (next->time_s - before.time_s);
  const Eigen::Vector3d up = rotation_from_rpy({std::lerp(before.value.roll_rad, next->value.roll_rad, share),
                                                std::lerp(before.value.pitch_rad, next->value.pitch_rad, share), 0.0})
                                 .row(2);
  return kBodyHeightM + (std::lerp(from_m, to_m, share) + kRoundingM) * up.z() + up.dot(lever);
}

/// Furniture or a hand makes a reading too short, and so the floor too high. The lower quartile avoids those.
std::optional<double> floor_by_range(std::span<const Step> steps, const std::vector<records::StateIn>& states) {
  std::vector<double> heights_m;
  for (const Step& step : steps) {
    if (const auto height_m = height_at(step, states))
      heights_m.push_back(step.world_T_body.translation().z() - *height_m);
  }
  if (heights_m.size() < kMinReadings) return std::nullopt;
  std::sort(heights_m.begin(), heights_m.end());
  return heights_m[heights_m.size() / 4];
}

struct RangeReading {
  double z;
  double height_m;
  double time_s = 0.0;

  double over(const Eigen::Vector2d& line) const { return height_m - line[0] * z - line[1]; }
};

/// Averages each reading with its neighbours over the same surface. That keeps the line that they lie on. Noise in z
/// would otherwise flatten the fitted line.
std::vector<RangeReading> averaged(const std::vector<RangeReading>& readings) {
  std::vector<RangeReading> means;
  for (auto middle = readings.begin(); middle != readings.end(); ++middle) {
    const auto joins = [&](auto other, auto neighbour) {
      return std::abs(other->time_s - middle->time_s) < kAveragingS &&
             std::abs(other->height_m - neighbour->height_m) < kMaxRangeStepM;
    };
    auto first = middle;
    auto last = middle;
    while (first != readings.begin() && joins(first - 1, first)) --first;
    while (last + 1 != readings.end() && joins(last + 1, last)) ++last;
    const auto count = static_cast<double>(last + 1 - first);
    RangeReading& mean = means.emplace_back(*middle);
    for (const RangeReading& reading : std::span(first, last + 1)) {
      mean.z += (reading.z - middle->z) / count;
      mean.height_m += (reading.height_m - middle->height_m) / count;
    }
  }
  return means;
}

/// Finds the line of the floor's readings by trying pairs of readings, as in RANSAC. Furniture and hands can only
/// shorten a reading. So a reading on the line votes for it, a shorter one is ignored, and a longer one votes against
/// it.
std::optional<Eigen::Vector2d> likeliest_floor(const std::vector<RangeReading>& readings,
                                               const std::optional<RangeReading>& standing) {
  std::vector<RangeReading> ends = mapping::thinned(readings, 80);
  if (standing) ends.push_back(*standing);
  std::pair<double, std::optional<Eigen::Vector2d>> best;
  for (const RangeReading& low : ends) {
    for (const RangeReading& high : ends) {
      if (high.height_m < low.height_m + kMinRiseM || high.z <= low.z) continue;
      const double slope = (high.height_m - low.height_m) / (high.z - low.z);
      const Eigen::Vector2d line(slope, low.height_m - slope * low.z);
      const auto vote = [&](const RangeReading& reading) {
        const double over_m = reading.over(line);
        return over_m > kUnderTheFloorM ? -4.0 : std::max(1.0 - std::pow(over_m / kOnTheFloorM, 2), 0.0);
      };
      double votes = standing ? 0.2 * vote(*standing) * static_cast<double>(readings.size()) : 0.0;
      for (const RangeReading& reading : readings) votes += vote(reading);
      if (votes > best.first) best = {votes, line};
    }
  }
  return best.second;
}

}  // namespace

std::optional<Pose> floor_frame(std::span<const Step> steps, const std::vector<records::StateIn>& states) {
  std::vector<double> heights_m;
  for (const Step& step : steps) heights_m.push_back(step.world_T_body.translation().z());
  std::sort(heights_m.begin(), heights_m.end());
  const std::optional<double> by_range = floor_by_range(steps, states);
  for (const Pause& pause : find_pauses(steps)) {
    const double z = pause.position.z();
    const bool is_lowest = z < heights_m[2] + 0.1 && z < heights_m[heights_m.size() - 3] - kLowestWaypointM;
    if (is_lowest && z < by_range.value_or(z) + kLowestWaypointM)
      return make_pose(rotation_from_rpy({0.0, 0.0, pause.yaw_rad}),
                       pause.position - kBodyHeightM * Eigen::Vector3d::UnitZ());
  }
  if (!by_range) return std::nullopt;
  const Pose& first = steps.front().world_T_body;
  return make_pose(rotation_from_rpy({0.0, 0.0, yaw_of(first.linear())}),
                   {first.translation().x(), first.translation().y(), *by_range});
}

std::vector<mapping::SpaceEvidence::Landmark> range_landmarks(std::span<const Step> steps,
                                                              const std::vector<records::StateIn>& states) {
  constexpr double kMaxTiltRad = 0.1;  // The beam then points within 0.1 m of what is straight below.
  constexpr double kMaxStepSigmaM = 0.04;
  std::vector<mapping::SpaceEvidence::Landmark> landmarks;
  for (const Step& step : steps) {
    const auto state = std::partition_point(states.begin(), states.end(),
                                            [&](const records::StateIn& each) { return each.time_s < step.time_s; });
    const std::optional<double> height_m = height_at(step, states);
    if (!height_m || step.sigma_m > kMaxStepSigmaM ||
        std::hypot(state->value.roll_rad, state->value.pitch_rad) > kMaxTiltRad)
      continue;
    const Eigen::Vector3d from = step.world_T_body.translation();
    landmarks.push_back({from - (*height_m - kBodyHeightM) * Eigen::Vector3d::UnitZ(), kOnTheFloorM, {from}, true});
  }
  return landmarks;
}

std::optional<RangeScale> scale_by_range(std::span<const Step> steps, const Eigen::Vector3d& lever,
                                         const std::vector<records::StateIn>& states) {
  std::vector<RangeReading> readings;
  std::vector<double> zs;
  for (const Step& step : steps) {
    zs.push_back(step.world_T_body.translation().z());
    if (const auto height_m = height_at(step, states, lever)) readings.push_back({zs.back(), *height_m, step.time_s});
  }
  if (readings.size() < kMinReadings) return std::nullopt;
  readings = averaged(readings);
  // If the drone stood still for about a second, that is its lowest position. If it stood on a table, that position is
  // an outlier of the fit.
  std::sort(zs.begin(), zs.end());
  std::optional<RangeReading> standing;
  if (zs[8] - zs[1] < 0.01 * (zs.back() - zs[1])) standing = {zs[5], kBodyHeightM + lever.z()};
  std::optional<Eigen::Vector2d> line = likeliest_floor(readings, standing);
  if (!line) return std::nullopt;

  RangeScale scale{};
  for (int round = 0; round < 3; ++round) {
    Eigen::Matrix3d moments = Eigen::Matrix3d::Zero();
    const auto add = [&](const RangeReading& reading, double weight) {
      const Eigen::Vector3d row(reading.z, 1.0, reading.over(*line));
      if (std::abs(row[2]) < kOnTheFloorM) moments += weight * row * row.transpose();
    };
    for (const RangeReading& reading : readings) add(reading, 1.0);
    const double count = moments(1, 1);
    if (count < static_cast<double>(kMinReadings)) return std::nullopt;
    if (standing) add(*standing, kWeightOfStanding * count);
    const Eigen::Matrix2d inverse = moments.topLeftCorner<2, 2>().inverse();
    *line += inverse * moments.topRightCorner<2, 1>();
    const double variance = kRangeSigmaM * kRangeSigmaM + moments(2, 2) / count;
    scale = {line->x(), std::sqrt(variance * inverse(0, 0) * count / kIndependentReadings) / line->x(),
             count / static_cast<double>(readings.size())};
  }
  return scale.metres > 0.0 ? std::optional(scale) : std::nullopt;
}

}  // namespace tellonav
