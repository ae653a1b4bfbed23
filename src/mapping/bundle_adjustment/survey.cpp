#include "mapping/bundle_adjustment/survey.h"

#include <fmt/format.h>

#include "mapping/bundle_adjustment/lens_prior.h"
#include "mapping/bundle_adjustment/marker_outliers.h"
#include "mapping/bundle_adjustment/up_direction.h"
#include "mapping/statistics.h"

namespace tellonav::mapping {
namespace {

constexpr int kMinViews = 2;  // The fewest views in which a marker's pose can be checked.

using Frames = std::vector<SurveyFrame>;

std::map<int, int> count_detections(const Frames& frames) {
  std::map<int, int> counts;
  for (const SurveyFrame& frame : frames) {
    for (const Detection& detection : frame.detections) ++counts[detection.id];
  }
  return counts;
}

/// Removes from each frame any id that appears twice in it, and returns the ids that are printed twice. A single such
/// frame may be a misreading.
std::set<int> remove_repeats(Frames& frames) {
  const std::map<int, int> totals = count_detections(frames);
  std::map<int, int> repeats;
  for (SurveyFrame& frame : frames) {
    for (const auto& [id, count] : count_detections({frame})) {
      if (count == 1) continue;
      ++repeats[id];
      std::erase_if(frame.detections, [repeated = id](const Detection& s) { return s.id == repeated; });
    }
  }
  std::set<int> duplicates;
  for (const auto& [id, count] : repeats) {
    if (count >= 2 && 25 * count >= totals.at(id)) duplicates.insert(id);
  }
  return duplicates;
}

/// The marker that appears with most others, within the largest connected group of markers.
std::optional<int> choose_seed(const Frames& frames, std::optional<int> wanted) {
  std::map<int, int> group;
  std::map<int, std::size_t> neighbours;
  const auto root_of = [&](int id) {
    while (group.try_emplace(id, id).first->second != id) id = group[id];
    return id;
  };
  for (const SurveyFrame& frame : frames) {
    for (const Detection& detection : frame.detections) {
      const int root = root_of(detection.id);
      group[root] = root_of(frame.detections[0].id);
      neighbours[detection.id] += frame.detections.size() - 1;
    }
  }
  std::map<int, int> sizes;
  for (const auto& entry : neighbours) ++sizes[root_of(entry.first)];
  std::optional<int> seed;
  const auto merit = [&](int id) {
    return std::tuple(wanted && root_of(id) == root_of(*wanted), sizes[root_of(id)], neighbours[id]);
  };
  for (const auto& entry : neighbours) {
    if (!seed || merit(entry.first) > merit(*seed)) seed = entry.first;
  }
  return seed;
}

/// Drops detections that fit far worse than most, and then markers that are left with too few. The limit is a guess.
void prune(MarkerNetwork& network, SurveyResult& result) {
  std::vector<double> errors_px;
  for (const SurveyFrame* frame : network.linking_frames()) {
    for (const Detection& detection : frame->used) errors_px.push_back(network.error_px(*frame, detection));
  }
  const double limit_px = std::max(1.5, 5.0 * median_of(errors_px));
  for (SurveyFrame* frame : network.linking_frames()) {
    result.dropped_detections += static_cast<int>(
        std::erase_if(frame->used, [&](const Detection& s) { return network.error_px(*frame, s) > limit_px; }));
  }
  std::map<int, int> views;
  for (const SurveyFrame* frame : network.linking_frames()) {
    for (const Detection& detection : frame->used) ++views[detection.id];
  }
  std::erase_if(network.bundle.markers, [&](const auto& entry) {
    const bool rare = views[entry.first] < kMinViews && !network.bundle.fixed.contains(entry.first) &&
                      !network.bundle.priors.contains(entry.first);
    if (rare) result.rarely_detected.insert(entry.first);
    return rare;
  });
  for (SurveyFrame& frame : network.frames)
    std::erase_if(frame.used, [&](const Detection& s) { return !network.bundle.markers.contains(s.id); });
}

void move_to_origin(MarkerNetwork& network, const SurveyOptions& options, SurveyResult& result) {
  result.origin = options.origin && network.bundle.markers.contains(*options.origin)
                      ? *options.origin
                      : network.bundle.markers.begin()->first;
  const Marker origin = network.bundle.markers.at(result.origin);
  std::vector<Pose> cameras;
  for (const SurveyFrame& frame : network.frames) {
    if (frame.world_T_camera) cameras.push_back(held_upright(*frame.world_T_camera, frame.quarter_turns));
  }
  const Eigen::Vector3d up = cameras.empty() ? origin.normal() : up_by_cameras(cameras);
  result.origin_surface = options.origin_surface.value_or(surface_of(origin, up));
  const Pose motion =
      frame_at_marker(origin, result.origin_surface, options.origin_height_m, up, network.bundle.markers);
  for (auto& [id, marker] : network.bundle.markers) marker = Marker(id, marker.size_m, motion * marker.world_T_marker);
  for (SurveyFrame* frame : network.linking_frames()) frame->world_T_camera = motion * *frame->world_T_camera;
  network.bundle.fixed = {result.origin};
}

void measure_quality(MarkerNetwork& network, SurveyResult& result) {
  double squares = 0.0;
  double detections = 0.0;
  for (const SurveyFrame* frame : network.linking_frames()) {
    result.frames.push_back(*frame);
    for (const Detection& detection : frame->used) {
      const double square = std::pow(network.error_px(*frame, detection), 2);
      SurveyResult::Quality& quality = result.quality[detection.id];
      ++quality.views;
      quality.rms_px += square;
      squares += square;
      ++detections;
    }
  }
  result.rms_px = std::sqrt(squares / std::max(detections, 1.0));
  result.bundle = network.bundle;
  const std::map<int, double>& variances = result.bundle.variances;
  std::vector<double> sigmas_m;
  for (auto& [id, quality] : result.quality) {
    quality.rms_px = std::sqrt(quality.rms_px / quality.views);
    quality.sigma_m = variances.contains(id) ? std::sqrt(variances.at(id)) : std::nan("");
    sigmas_m.push_back(variances.contains(id) ? quality.sigma_m : 0.0);
  }
  // The error that all markers share moves the map as a whole. Only the remainder can disturb a pose.
  const double shared_m = median_of(sigmas_m);
  for (auto& [id, marker] : network.bundle.markers) {
    if (!network.bundle.fixed.contains(id))
      marker.sigma_m =
          std::min(1.0, std::max(marker.sigma_m, (result.quality[id].sigma_m - shared_m) / std::sqrt(3.0)));
    result.markers.push_back(marker);
  }
}

}  // namespace

SurveyResult survey(Frames frames, const Rig& rig, const SurveyOptions& options) {
  Progress progress;
  SurveyResult result{.markers = options.anchors,
                      .bundle = {.dictionary = options.dictionary,
                                 .rig = rig,
                                 .models_vibration = options.models_vibration,
                                 .crop_shift_sigmas_px = options.crop_shift_sigmas_px}};
  for (const Marker& anchor : options.anchors) {
    result.bundle.markers.emplace(anchor.id, anchor);
    if (options.moves_anchors) result.bundle.priors.emplace(anchor.id, anchor);
    if (!options.moves_anchors) result.bundle.fixed.insert(anchor.id);
  }
  result.printed_twice = remove_repeats(frames);
  std::optional<MarkerNetwork> network;
  for (bool again = true; again;) {
    for (SurveyFrame& frame : frames)
      std::erase_if(frame.detections, [&](const Detection& s) {
        return result.printed_twice.contains(s.id) || result.other_sizes_m.contains(s.id);
      });
    const std::optional<int> seed = choose_seed(frames, options.origin);
    if (!seed) return result;
    Bundle start = result.bundle;
    if (options.anchors.empty()) {
      start.markers.emplace(*seed, Marker(*seed, options.marker_size_m, Pose::Identity()));
      start.fixed = {*seed};
    }
    network.emplace(frames, std::move(start), options.marker_size_m);
    network->grow(progress);
    const std::optional<MarkerOutlier> outlier = find_marker_outlier(*network);
    if (outlier && outlier->size_m) result.other_sizes_m[outlier->id] = *outlier->size_m;
    if (outlier && !outlier->size_m) result.printed_twice.insert(outlier->id);
    again = outlier.has_value();
  }
  for (const auto& [id, count] : count_detections(frames)) {
    if (!network->bundle.markers.contains(id))
      (count < kMinViews ? result.rarely_detected : result.unconnected).insert(id);
  }

  network->adjust(network->linking_frames(), {});
  prune(*network, result);
  if (options.anchors.empty()) move_to_origin(*network, options, result);
  network->adjust(network->linking_frames(), {.finds_sigmas = true});
  result.markers.clear();
  measure_quality(*network, result);
  return result;
}

std::vector<std::string> describe_gaps(const SurveyResult& result) {
  std::vector<std::string> sentences;
  const auto add = [&](const std::set<int>& ids, const char* text) {
    if (!ids.empty())
      sentences.push_back(fmt::format("marker{} {}: {}", ids.size() == 1 ? "" : "s", fmt::join(ids, ", "), text));
  };
  add(result.printed_twice,
      "printed twice, or moved: seen in two places, and not measured. Take one down or fix it in place, and record "
      "again.");
  for (const auto& [id, size_m] : result.other_sizes_m) {
    sentences.push_back(
        fmt::format("marker {}: its size is about {:.3f} m, unlike the rest, so it is not placed. Measure it, "
                    "and add it by a survey with --anchor and that --marker-size.",
                    id, size_m));
  }
  add(result.unconnected,
      "unconnected: never in one picture with a marker of the map, so left out. Record it together with its "
      "neighbours.");
  add(result.rarely_detected,
      "seen too seldom to be placed. If it is real, record it from closer, with its neighbours.");
  return sentences;
}

std::string describe_lens_mismatch(SurveyResult result) {
  Bundle& bundle = result.bundle;
  bundle.rig.prior_sigmas.head<Lens::kTerms>() =
      rig_with_calibration(bundle.rig.initial_lens).prior_sigmas.head<Lens::kTerms>();
  std::vector<SurveyFrame> frames = thinned(result.frames, 300);
  std::vector<SurveyFrame*> chosen;
  chosen.reserve(frames.size());
  for (SurveyFrame& frame : frames) chosen.push_back(&frame);
  adjust(chosen, bundle, {.finds_sigmas = true});
  return describe_lens_mismatch(bundle.rig);
}

}  // namespace tellonav::mapping
