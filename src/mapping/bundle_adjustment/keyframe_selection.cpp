#include "mapping/bundle_adjustment/keyframe_selection.h"

#include <bit>
#include <span>

#include "mapping/bundle_adjustment/detections.h"

namespace tellonav::mapping {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr double kLongestRunS = 1.0;
constexpr double kAlikeShareOfWidth = 0.02;  // Over a larger movement, the mean of the corners fits no single pose.
constexpr int kDetectionsToAdjust = 800;     // Roughly, and few enough for a Pi Zero.
constexpr int kMinViewsOfAMarker = 12;
constexpr int kViewsOfAPair = 3;

bool is_alike(const SurveyFrame& first, const SurveyFrame& frame, double within_px) {
  int shared = 0;
  for (const Detection& detection : frame.detections) {
    const Detection* before = find_detection(first.detections, detection.id);
    if (before != nullptr && (before->corners[0] - detection.corners[0]).norm() > within_px) return false;
    shared += static_cast<int>(before != nullptr);
  }
  return shared > 0 && frame.time_s < first.time_s + kLongestRunS;
}

/// All markers must be averaged over the same frames, or the result would not be a view from one pose.
SurveyFrame mean_of(std::span<const SurveyFrame> run) {
  std::map<int, int> counts;
  for (const SurveyFrame& frame : run) {
    for (const Detection& detection : frame.detections) ++counts[detection.id];
  }
  std::erase_if(counts, [&](const auto& entry) { return 3 * entry.second < 2 * std::ssize(run); });
  std::vector<const SurveyFrame*> whole;
  for (const SurveyFrame& frame : run) {
    if (std::all_of(counts.begin(), counts.end(),
                    [&](const auto& entry) { return find_detection(frame.detections, entry.first) != nullptr; }))
      whole.push_back(&frame);
  }
  if (whole.empty() || counts.empty()) return run[run.size() / 2];

  SurveyFrame mean{.time_s = whole[whole.size() / 2]->time_s, .undone_readout_s = run[0].undone_readout_s};
  const float share = 1.0F / static_cast<float>(whole.size());
  for (const SurveyFrame* frame : whole) mean.crop_shift += share * frame->crop_shift;
  const Quad zero{Pixel::Zero(), Pixel::Zero(), Pixel::Zero(), Pixel::Zero()};
  for (const auto& entry : counts) {
    Detection& detection = mean.detections.emplace_back(Detection{entry.first, zero});
    Quad& shear = mean.shears[detection.id] = zero;
    for (const SurveyFrame* frame : whole) {
      const auto own = frame->shears.find(detection.id);
      for (std::size_t i = 0; i < 4; ++i) {
        detection.corners[i] += share * find_detection(frame->detections, detection.id)->corners[i];
        if (own != frame->shears.end()) shear[i] += share * own->second[i];
      }
    }
  }
  return mean;
}

bool has_a_repeat(const SurveyFrame& frame) {
  return std::any_of(frame.detections.begin(), frame.detections.end(),
                     [&](const Detection& s) { return find_detection(frame.detections, s.id) != &s; });
}

/// Averaging would lose a marker that appears in few frames, or that is printed twice, so such frames are also kept as
/// they are.
std::map<double, SurveyFrame> candidates_of(const std::vector<SurveyFrame>& frames, double alike_px) {
  std::map<double, SurveyFrame> candidates;
  std::map<int, int> views;
  for (std::size_t first = 0, end = 1; first < frames.size(); first = end++) {
    const bool stays_single = has_a_repeat(frames[first]);
    while (!stays_single && end < frames.size() && !has_a_repeat(frames[end]) &&
           is_alike(frames[first], frames[end], alike_px))
      ++end;
    const SurveyFrame mean = stays_single ? frames[first] : mean_of(std::span(frames).subspan(first, end - first));
    for (const Detection& detection : mean.detections)
      views[detection.id] += static_cast<int>(mean.detections.size() > 1);
    if (!mean.detections.empty()) candidates[mean.time_s] = mean;
  }
  for (const SurveyFrame& frame : frames) {
    const auto is_rare = [&](const Detection& detection) { return views[detection.id] < kMinViewsOfAMarker; };
    if (frame.detections.size() > 1 && std::any_of(frame.detections.begin(), frame.detections.end(), is_rare))
      candidates.emplace(frame.time_s, frame);
  }
  return candidates;
}

}  // namespace

std::vector<SurveyFrame> select_keyframes(const std::vector<SurveyFrame>& frames, int width_px, bool models_vibration) {
  std::vector<SurveyFrame> candidates;
  std::set<int> ids;
  for (auto& [time_s, frame] : candidates_of(frames, kAlikeShareOfWidth * width_px)) {
    for (const Detection& detection : frame.detections) ids.insert(detection.id);
    candidates.push_back(std::move(frame));
  }
  const int detections = (models_vibration ? 3 : 1) * kDetectionsToAdjust;
  const int of_each = std::max(kMinViewsOfAMarker, detections / std::max(1, static_cast<int>(ids.size())));
  std::map<std::pair<int, int>, int> counts;
  std::set<const SurveyFrame*> chosen;
  for (std::size_t stride = std::bit_ceil(candidates.size()); stride > 0; stride /= 2) {
    for (std::size_t i = stride - 1; i < candidates.size(); i += 2 * stride) {
      const std::vector<Detection>& in_view = candidates[i].detections;
      bool is_needed = false;
      for (const Detection& a : in_view) {
        for (const Detection& b : in_view)
          is_needed =
              is_needed || counts[{a.id, b.id}] < (a.id == b.id && in_view.size() > 1 ? of_each : kViewsOfAPair);
      }
      if (!is_needed) continue;
      chosen.insert(&candidates[i]);
      for (const Detection& a : in_view) {
        for (const Detection& b : in_view) ++counts[{a.id, b.id}];
      }
    }
  }
  std::vector<SurveyFrame> keyframes;
  keyframes.reserve(chosen.size());
  for (const SurveyFrame* frame : chosen) keyframes.push_back(*frame);
  return keyframes;
}

}  // namespace tellonav::mapping
