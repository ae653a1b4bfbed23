// One failed search says little: in rendered flights, 20 to 80 % of searches fail for points that are there. So a point
// is gone only if it and its neighbours were searched for again and again, from where they should match, and not found.
#include "mapping/teach/missing_points.h"

#include <map>
#include <set>

#include "geometry/angles.h"

namespace tellonav {
namespace {

// A failure is evidence only within this angle of the direction that the point was mapped from. Further aside, other
// things may hide it, and its descriptor matches under half as often in rendered flights.
constexpr double kMappedDirectionRad = radians(12.0);
// A point must have been missed in this many stretches, and for this long. Both are guesses, beyond a person's passing.
constexpr std::size_t kMinStretchesMissed = 3;
constexpr double kMinMissingS = 5.0;
constexpr float kNeighbourPx = 15.0F;     // The radius of a descriptor's patch.
constexpr double kWrongFindShare = 0.02;  // Several times the 0.3 % of searches that find a replaced point in renders.
// The failures round a point must be this unlikely, given how often these flights' other searches fail. Failures are
// correlated, so it also takes at least as many as three points can give.
constexpr double kMaxChanceOfFailures = 0.01;
constexpr double kMinFailures = 3.0 * kMinStretchesMissed;
constexpr double kSearchesThatAMatchIsWorth = 10.0;  // A guess.

struct SearchTally {
  void add(const SearchTally& other) {
    searches += other.searches;
    finds += other.finds;
    failures += other.failures;
  }
  bool is_missed() const { return finds <= kWrongFindShare * searches; }

  double searches = 0.0;
  double finds = 0.0;
  double failures = 0.0;  // From the mapped direction: one for each stretch, up to kMinStretchesMissed for each point.
};

/// For each point that has searches, the sum over it and its neighbours.
std::vector<SearchTally> neighbourhoods_of(const FeatureMap& map, const std::vector<SearchTally>& own) {
  std::multimap<float, std::size_t> by_x;
  for (std::size_t i = 0; i < own.size(); ++i) {
    if (own[i].searches > 0.0) by_x.emplace(map.points[i].position.x(), i);
  }
  std::vector<SearchTally> sums(own.size());
  for (const auto& [x, i] : by_x) {
    const float reach = kNeighbourPx * map.points[i].size;
    for (auto other = by_x.lower_bound(x - reach); other != by_x.end() && other->first <= x + reach; ++other) {
      if ((map.points[other->second].position - map.points[i].position).norm() <= reach)
        sums[i].add(own[other->second]);
    }
  }
  return sums;
}

}  // namespace

MissingPoints::MissingPoints(const FeatureMap& map, const Recording& flights)
    : map_(&map), searches_(map.points.size()) {
  const auto place_of = [](const Eigen::Vector3f& p) { return std::array{p.x(), p.y(), p.z()}; };
  std::map<std::int32_t, std::size_t> by_key;
  std::multimap<std::array<float, 3>, std::size_t> by_place;
  for (std::size_t i = 0; i < map.points.size(); ++i) {
    // An imported point that has no size is searched for at guessed scales, so its failures say nothing.
    if (map.points[i].size > 0.0F) by_key.emplace(key_of(map, i), i);
    by_place.emplace(place_of(map.points[i].position), i);
  }
  for (const Recording::View& view : flights.views) {
    for (const PointSearch& search : view.searches) {
      const auto entry = by_key.find(search.point);
      if (entry == by_key.end() || !view.world_T_camera) continue;
      const MapPoint& point = map.points[entry->second];
      const Eigen::Vector3f direction =
          (view.world_T_camera->translation().cast<float>() - point.position).normalized();
      searches_[entry->second].push_back(
          {view.time_s, search.found, direction.dot(point.towards_camera) >= std::cos(kMappedDirectionRad)});
    }
    // A point is not searched for while it is tracked.
    for (const PointObservation& landmark : view.landmarks) {
      for (auto [entry, end] = by_place.equal_range(place_of(landmark.position)); entry != end; ++entry)
        searches_[entry->second].push_back({view.time_s, true, false});
    }
  }
}

std::vector<bool> MissingPoints::gone(std::optional<Fold> fold) const {
  const std::size_t count = searches_.size();
  std::vector<SearchTally> own(count);
  std::vector<SearchTally> from_mapped_direction(count);
  std::vector<bool> is_gone(count);
  for (std::size_t i = 0; i < count; ++i) {
    std::set<double> times_s;
    std::set<double> stretches;
    std::set<double> failed_stretches;
    for (const Search& search : searches_[i]) {
      if (fold && !fold->contains(search.time_s)) continue;
      const SearchTally one{1.0, search.found ? 1.0 : 0.0};
      own[i].add(one);
      times_s.insert(search.time_s);
      stretches.insert(stretch_of(search.time_s));
      if (search.is_from_mapped_direction) from_mapped_direction[i].add(one);
      if (search.is_from_mapped_direction && !search.found) failed_stretches.insert(stretch_of(search.time_s));
    }
    own[i].failures = static_cast<double>(std::min(failed_stretches.size(), kMinStretchesMissed));
    is_gone[i] = own[i].finds == 0.0 && stretches.size() >= kMinStretchesMissed &&
                 *times_s.rbegin() - *times_s.begin() >= kMinMissingS;
  }
  const std::vector<SearchTally> around = neighbourhoods_of(*map_, own);
  SearchTally usual;
  for (std::size_t i = 0; i < count; ++i) {
    if (!around[i].is_missed()) usual.add(from_mapped_direction[i]);
  }
  const double usual_failure_share = 1.0 - usual.finds / std::max(usual.searches, 1.0);
  for (std::size_t i = 0; i < count; ++i) {
    is_gone[i] = is_gone[i] && around[i].is_missed() && around[i].failures >= kMinFailures &&
                 std::pow(usual_failure_share, around[i].failures) <= kMaxChanceOfFailures;
  }
  return is_gone;
}

HeldOutErrors MissingPoints::held_out_errors(Fold fold) const {
  const std::vector<bool> is_gone = gone(fold);
  HeldOutErrors errors;
  for (std::size_t i = 0; i < searches_.size(); ++i) {
    for (const Search& search : searches_[i]) {
      if (!is_gone[i] || fold.contains(search.time_s)) continue;
      errors.with_old += search.found ? 0.0 : 1.0;
      errors.with_new += search.found ? kSearchesThatAMatchIsWorth : 0.0;
    }
  }
  return errors;
}

}  // namespace tellonav
