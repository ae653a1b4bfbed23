#include "survey/survey.h"

#include "survey/marker_network.h"
#include "survey/statistics.h"
#include "survey/upright.h"

namespace tellonav::mapping {
namespace {

constexpr int kLeastViews = 2;
constexpr double kSharedErrorVariance = 4.0;  // A marker's corners, and frames that are alike, err together.

using Frames = std::vector<std::vector<Sighting>>;

std::map<int, int> count_sightings(const Frames& frames) {
  std::map<int, int> counts;
  for (const auto& sightings : frames) {
    for (const Sighting& sighting : sightings) ++counts[sighting.id];
  }
  return counts;
}

/// Removes every id that is twice in a frame from that frame. One such frame can be a misreading; more mean a twin.
std::set<int> remove_repeats(Frames& frames) {
  const std::map<int, int> totals = count_sightings(frames);
  std::map<int, int> repeats;
  for (auto& sightings : frames) {
    for (const auto& [id, count] : count_sightings({sightings})) {
      if (count == 1) continue;
      ++repeats[id];
      std::erase_if(sightings, [repeated = id](const Sighting& s) { return s.id == repeated; });
    }
  }
  std::set<int> twins;
  for (const auto& [id, count] : repeats) {
    if (count >= 2 && 25 * count >= totals.at(id)) twins.insert(id);
  }
  return twins;
}

/// The marker with the most company, in the largest group of markers that are seen with each other.
std::optional<int> choose_seed(const Frames& frames, std::optional<int> wanted) {
  std::map<int, int> group;
  std::map<int, std::size_t> company;
  const auto root_of = [&](int id) {
    while (group.try_emplace(id, id).first->second != id) id = group[id];
    return id;
  };
  for (const auto& sightings : frames) {
    for (const Sighting& sighting : sightings) {
      const int root = root_of(sighting.id);
      group[root] = root_of(sightings[0].id);
      company[sighting.id] += sightings.size() - 1;
    }
  }
  std::map<int, int> sizes;
  for (const auto& entry : company) ++sizes[root_of(entry.first)];
  std::optional<int> seed;
  const auto merit = [&](int id) {
    return std::tuple(wanted && root_of(id) == root_of(*wanted), sizes[root_of(id)], company[id]);
  };
  for (const auto& entry : company) {
    if (!seed || merit(entry.first) > merit(*seed)) seed = entry.first;
  }
  return seed;
}

/// A marker that well-located frames keep seeing far from its place.
std::optional<int> find_twin(const MarkerNetwork& network, const std::set<int>& known) {
  std::map<int, int> conflicts;
  for (const SurveyFrame& frame : network.frames) {
    for (const Sighting& sighting : frame.sightings) {
      if (frame.used.size() < 2 || !network.markers.contains(sighting.id) || known.contains(sighting.id)) continue;
      conflicts[sighting.id] +=
          static_cast<int>(!(network.error_px(frame, sighting) < std::sqrt(area_of(sighting.corners))));
    }
  }
  const auto worst =
      std::max_element(conflicts.begin(), conflicts.end(), [](auto& a, auto& b) { return a.second < b.second; });
  const int least = std::max(3, static_cast<int>(network.frames.size() / 300));
  return worst != conflicts.end() && worst->second >= least ? std::optional(worst->first) : std::nullopt;
}

/// Drops sightings that fit far worse than most, and then markers that are left with too few.
void prune(MarkerNetwork& network, SurveyResult& result) {
  std::vector<double> errors_px;
  for (const SurveyFrame* frame : network.linking_frames()) {
    for (const Sighting& sighting : frame->used) errors_px.push_back(network.error_px(*frame, sighting));
  }
  const double limit_px = std::max(1.5, 5.0 * median_of(errors_px));
  for (SurveyFrame* frame : network.linking_frames()) {
    result.dropped_sightings += static_cast<int>(
        std::erase_if(frame->used, [&](const Sighting& s) { return network.error_px(*frame, s) > limit_px; }));
  }
  std::map<int, int> views;
  for (const SurveyFrame* frame : network.linking_frames()) {
    for (const Sighting& sighting : frame->used) ++views[sighting.id];
  }
  std::erase_if(network.markers, [&](const auto& entry) {
    const bool rare = views[entry.first] < kLeastViews && !network.fixed.contains(entry.first);
    if (rare) result.glimpsed.insert(entry.first);
    return rare;
  });
  for (SurveyFrame& frame : network.frames)
    std::erase_if(frame.used, [&](const Sighting& s) { return !network.markers.contains(s.id); });
}

void move_to_origin(MarkerNetwork& network, const SurveyOptions& options, SurveyResult& result) {
  result.origin =
      options.origin && network.markers.contains(*options.origin) ? *options.origin : network.markers.begin()->first;
  const Marker origin = network.markers.at(result.origin);
  std::vector<Pose> cameras;
  for (const SurveyFrame& frame : network.frames) {
    if (frame.world_T_camera) cameras.push_back(*frame.world_T_camera);
  }
  const Eigen::Vector3d up = cameras.empty() ? origin.normal() : up_by_cameras(cameras);
  result.origin_surface = options.origin_surface.value_or(surface_of(origin, up));
  const Pose motion = frame_at_marker(origin, result.origin_surface, options.origin_height_m, up, network.markers);
  for (auto& [id, marker] : network.markers) marker = Marker(id, marker.size_m, motion * marker.world_T_marker);
  for (SurveyFrame* frame : network.linking_frames()) frame->world_T_camera = motion * *frame->world_T_camera;
  network.fixed = {result.origin};
}

void grade(MarkerNetwork& network, const std::map<int, double>& variances, SurveyResult& result) {
  double squares = 0.0;
  double sightings = 0.0;
  for (const SurveyFrame* frame : network.linking_frames()) {
    ++result.frames;
    for (const Sighting& sighting : frame->used) {
      const double square = std::pow(network.error_px(*frame, sighting), 2);
      SurveyResult::Quality& quality = result.quality[sighting.id];
      ++quality.views;
      quality.rms_px += square;
      squares += square;
      ++sightings;
    }
  }
  result.rms_px = std::sqrt(squares / std::max(sightings, 1.0));
  const double freedom =
      std::max(8.0 * sightings - 6.0 * (result.frames + static_cast<double>(result.quality.size())), 1.0);
  std::vector<double> sigmas_m;
  for (auto& [id, quality] : result.quality) {
    quality.rms_px = std::sqrt(quality.rms_px / quality.views);
    quality.sigma_m = variances.contains(id)
                          ? std::sqrt(variances.at(id) * kSharedErrorVariance * 4.0 * squares / freedom)
                          : std::nan("");
    sigmas_m.push_back(variances.contains(id) ? quality.sigma_m : 0.0);
  }
  // What all markers share moves the map as a whole. Only the rest can mislead a pose.
  const double shared_m = median_of(sigmas_m);
  for (auto& [id, marker] : network.markers) {
    if (!network.fixed.contains(id))
      marker.sigma_m =
          std::min(1.0, std::max(marker.sigma_m, (result.quality[id].sigma_m - shared_m) / std::sqrt(3.0)));
    result.markers.push_back(marker);
  }
}

}  // namespace

SurveyResult survey(const Frames& all_frames, const Calibration& calibration, const SurveyOptions& options) {
  const Lens lens(calibration);
  Progress progress;
  SurveyResult result;
  Frames frames = all_frames;
  result.printed_twice = remove_repeats(frames);
  std::optional<MarkerNetwork> network;
  for (bool again = true; again;) {
    for (auto& sightings : frames)
      std::erase_if(sightings, [&](const Sighting& s) { return result.printed_twice.contains(s.id); });
    const std::optional<int> seed = choose_seed(frames, options.origin);
    if (!seed) return result;
    std::vector<SurveyFrame> unlocated;
    for (const auto& sightings : frames) unlocated.push_back({sightings});
    network.emplace(std::move(unlocated), *options.dictionary, lens, options.marker_size_m,
                    options.anchors.empty() ? std::vector{Marker(*seed, options.marker_size_m, Pose::Identity())}
                                            : options.anchors);
    network->grow(progress);
    const std::optional<int> twin = find_twin(*network, result.printed_twice);
    if (twin) result.printed_twice.insert(*twin);
    again = twin.has_value();
  }
  for (const auto& [id, count] : count_sightings(frames)) {
    if (!network->markers.contains(id)) (count < kLeastViews ? result.glimpsed : result.unconnected).insert(id);
  }

  adjust(network->linking_frames(), network->markers, network->fixed, lens, 50);
  prune(*network, result);
  adjust(network->linking_frames(), network->markers, network->fixed, lens, 50);
  if (options.anchors.empty()) move_to_origin(*network, options, result);
  std::map<int, double> variances;
  adjust(network->linking_frames(), network->markers, network->fixed, lens, 1, &variances);
  grade(*network, variances, result);
  return result;
}

}  // namespace tellonav::mapping
