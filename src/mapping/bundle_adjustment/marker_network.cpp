#include "mapping/bundle_adjustment/marker_network.h"

#include "localize/marker_pose.h"
#include "mapping/bundle_adjustment/detections.h"
#include "mapping/bundle_adjustment/statistics.h"

namespace tellonav::mapping {
namespace {

constexpr std::size_t kFramesThatSuggest = 8;
constexpr std::size_t kFramesThatJudge = 24;
constexpr std::size_t kFramesToAdjustRoughly = 8;  // For each marker.
constexpr double kAgreeingShareOfSide = 0.5;

void add_corners(std::vector<Observation>& observations, const Marker& marker, const Detection& detection) {
  for (std::size_t i = 0; i < 4; ++i) observations.push_back({marker.corners[i], detection.corners[i].cast<double>()});
}

std::vector<Pose> poses_of(const SurveyFrame& frame) {
  return frame.runner_up ? std::vector{*frame.world_T_camera, *frame.runner_up} : std::vector{*frame.world_T_camera};
}

}  // namespace

MarkerNetwork::MarkerNetwork(std::vector<SurveyFrame> all_frames, Bundle start, double marker_size_m)
    : frames(std::move(all_frames)), bundle(std::move(start)), lens_(bundle.rig.lens()), marker_size_m_(marker_size_m) {
  for (SurveyFrame& frame : frames) {
    for (const Detection& detection : frame.detections) frames_of_[detection.id].push_back(&frame);
  }
}

void MarkerNetwork::adjust(const std::vector<SurveyFrame*>& chosen, const AdjustOptions& options) {
  mapping::adjust(chosen, bundle, options);
  lens_ = Lens(bundle.rig.lens());
  for (SurveyFrame& frame : frames) frame.undo_readout(bundle.rig.readout_s());
}

double MarkerNetwork::error_px(const SurveyFrame& frame, const Detection& detection) const {
  std::vector<Observation> corners;
  add_corners(corners, bundle.markers.at(detection.id), detection);
  return std::sqrt(squared_error(corners, lens_, *frame.world_T_camera) / 4.0);
}

std::vector<SurveyFrame*> MarkerNetwork::linking_frames() {
  std::vector<SurveyFrame*> linking;
  for (SurveyFrame& frame : frames) {
    if (frame.used.size() >= 2) linking.push_back(&frame);
  }
  return linking;
}

void MarkerNetwork::locate(const std::vector<SurveyFrame*>& chosen) {
  const LandmarkMap map(*bundle.dictionary, values_of(bundle.markers));
  MarkerPoseSolver solver(map, lens_);
  for (SurveyFrame* frame : chosen) {
    std::vector<Observation> corners;
    for (const Detection& detection : frame->used) add_corners(corners, bundle.markers.at(detection.id), detection);
    // A pose from several markers only has to follow them.
    if (frame->used.size() < 3 || frame->runner_up ||
        !std::isfinite(refine(corners, lens_, *frame->world_T_camera).cost)) {
      const Fix fix = solver.solve(frame->detections, std::nullopt);
      frame->world_T_camera = fix.status != FixStatus::lost ? std::optional(fix.world_T_camera) : std::nullopt;
      frame->runner_up = fix.runner_up;
    }
    frame->used.clear();
    // The solver drops markers that are only a little out. Here they are what is to be corrected.
    for (const Detection& detection : frame->detections) {
      if (frame->world_T_camera && bundle.markers.contains(detection.id) &&
          error_px(*frame, detection) < kAgreeingShareOfSide * std::sqrt(area_of(detection.corners))) {
        frame->used.push_back(detection);
      }
    }
  }
}

std::vector<SurveyFrame*> MarkerNetwork::witnesses_of(int id) {
  std::vector<SurveyFrame*> witnesses;
  for (SurveyFrame* frame : frames_of_[id]) {
    if (std::any_of(frame->used.begin(), frame->used.end(), [&](const Detection& s) { return s.id != id; }))
      witnesses.push_back(frame);
  }
  return witnesses;
}

double MarkerNetwork::misfit_of(const Marker& marker, const std::vector<SurveyFrame*>& witnesses) const {
  constexpr double kHopeless = 1e6;
  double misfit = 0.0;
  std::vector<Observation> corners;
  for (const SurveyFrame* frame : witnesses) {
    corners.clear();
    add_corners(corners, marker, *find_detection(frame->detections, marker.id));
    for (const Detection& other : frame->used) {
      if (other.id != marker.id) add_corners(corners, bundle.markers.at(other.id), other);
    }
    double least = kHopeless;
    for (Pose pose : poses_of(*frame)) least = std::min(least, refine(corners, lens_, pose).cost);
    misfit += std::log(least + 4.0);
  }
  return misfit;
}

// One view of a marker allows two tilts, and the better fit is often the wrong one. Seen from elsewhere,
// only the right one still fits.
bool MarkerNetwork::seat(int id) {
  const std::vector<SurveyFrame*> witnesses = witnesses_of(id);
  std::vector<SurveyFrame*> nearest = witnesses;
  std::stable_sort(nearest.begin(), nearest.end(), [&](const SurveyFrame* a, const SurveyFrame* b) {
    return area_of(find_detection(a->detections, id)->corners) > area_of(find_detection(b->detections, id)->corners);
  });
  nearest.resize(std::max(std::min(nearest.size(), kFramesThatSuggest), nearest.size() / 2));

  std::vector<Pose> candidates;
  if (bundle.markers.contains(id)) candidates.push_back(bundle.markers.at(id).world_T_marker);
  const double size_m = candidates.empty() ? marker_size_m_ : bundle.markers.at(id).size_m;
  const LandmarkMap alone(*bundle.dictionary, {Marker(id, size_m, Pose::Identity())});
  MarkerPoseSolver solver(alone, lens_);
  for (const SurveyFrame* frame : thinned(nearest, kFramesThatSuggest)) {
    const Fix fix = solver.solve(frame->detections, std::nullopt);
    if (fix.status == FixStatus::lost) continue;
    for (const Pose& world_T_camera : poses_of(*frame)) {
      candidates.push_back(world_T_camera * fix.world_T_camera.inverse());
      candidates.push_back(
          world_T_camera *
          other_tilt_of(fix.world_T_camera, Eigen::Vector3d::Zero(), Eigen::Vector3d::UnitZ()).inverse());
    }
  }
  const std::vector<SurveyFrame*> judges = thinned(witnesses, kFramesThatJudge);
  double least = kInfinity;
  for (const Pose& pose : candidates) {
    const Marker marker(id, size_m, pose);
    if (const double misfit = misfit_of(marker, judges); misfit < least) {
      least = misfit;
      bundle.markers.insert_or_assign(id, marker);
    }
  }
  locate(frames_of_[id]);
  return bundle.markers.contains(id);
}

// An early marker may have been seated on too little. One that came with a place keeps it unless frames dispute it.
bool MarkerNetwork::is_to_be_seated_again(int id) {
  if (!bundle.markers.contains(id) || bundle.fixed.contains(id)) return false;
  const std::vector<SurveyFrame*> witnesses = witnesses_of(id);
  const auto disputes = [&](const SurveyFrame* frame) { return find_detection(frame->used, id) == nullptr; };
  return !bundle.priors.contains(id) ||
         3 * std::count_if(witnesses.begin(), witnesses.end(), disputes) > std::ssize(witnesses);
}

void MarkerNetwork::adjust_roughly() {
  std::set<SurveyFrame*> chosen;
  for (const auto& entry : bundle.markers) {
    for (SurveyFrame* frame : thinned(witnesses_of(entry.first), kFramesToAdjustRoughly)) {
      if (frame->used.size() >= 2) chosen.insert(frame);
    }
  }
  adjust({chosen.begin(), chosen.end()}, {.most_steps = 5});
}

void MarkerNetwork::grow(Progress& progress) {
  std::vector<SurveyFrame*> all;
  all.reserve(frames.size());
  for (SurveyFrame& frame : frames) all.push_back(&frame);
  locate(all);
  std::set<int> hopeless;
  for (std::size_t adjusted_at = 0;;) {
    // Frames that rest on a single marker count for little: it may be ambiguous, or have a twin.
    std::pair<double, int> best{0.0, -1};
    for (const auto& [id, seen_in] : frames_of_) {
      if (bundle.markers.contains(id) || hopeless.contains(id)) continue;
      double support = 0.0;
      for (const SurveyFrame* frame : seen_in)
        support += frame->used.size() >= 2 ? 1.0 : 0.01 * static_cast<double>(frame->used.size());
      if (support > best.first) best = {support, id};
    }
    if (best.second < 0) break;
    progress.show(fmt::format("Placing marker {} of {}", bundle.markers.size() + 1, frames_of_.size()));
    if (!seat(best.second)) hopeless.insert(best.second);
    if (4 * bundle.markers.size() < 5 * adjusted_at) continue;
    adjusted_at = bundle.markers.size();
    adjust_roughly();
    locate(all);
  }
  for (int round = 0; round < 2; ++round) {
    progress.show("Adjusting");
    for (const auto& entry : frames_of_) {
      if (is_to_be_seated_again(entry.first)) seat(entry.first);
    }
    adjust(linking_frames(), {.most_steps = 10});
    locate(all);
  }
}

}  // namespace tellonav::mapping
