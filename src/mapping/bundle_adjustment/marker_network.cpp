#include "mapping/bundle_adjustment/marker_network.h"

#include "localize/marker_pose.h"
#include "mapping/bundle_adjustment/detections.h"
#include "mapping/statistics.h"

namespace tellonav::mapping {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr std::size_t kFramesToProposePoses = 8;
constexpr std::size_t kFramesToTestPoses = 24;
constexpr std::size_t kFramesToAdjustRoughly = 8;  // For each marker.
// A detection is used if its error is under this share of the marker's side.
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
    // A pose that rests on several markers only needs refining after they move.
    if (frame->used.size() < 3 || frame->runner_up ||
        !std::isfinite(refine(corners, lens_, *frame->world_T_camera).cost)) {
      const Fix fix = solver.solve(frame->detections, std::nullopt);
      frame->world_T_camera = fix.status != FixStatus::lost ? std::optional(fix.world_T_camera) : std::nullopt;
      frame->runner_up = fix.runner_up;
    }
    frame->used.clear();
    // The pose solver rejects markers that are slightly out of place. Those are the ones to correct here, so the test
    // is looser.
    for (const Detection& detection : frame->detections) {
      if (frame->world_T_camera && bundle.markers.contains(detection.id) &&
          error_px(*frame, detection) < kAgreeingShareOfSide * std::sqrt(area_of(detection.corners))) {
        frame->used.push_back(detection);
      }
    }
  }
}

std::vector<SurveyFrame*> MarkerNetwork::frames_linking(int id) {
  std::vector<SurveyFrame*> covisible;
  for (SurveyFrame* frame : frames_of_[id]) {
    if (std::any_of(frame->used.begin(), frame->used.end(), [&](const Detection& s) { return s.id != id; }))
      covisible.push_back(frame);
  }
  return covisible;
}

double MarkerNetwork::reprojection_cost(const Marker& marker, const std::vector<SurveyFrame*>& covisible) const {
  constexpr double kFailedCost = 1e6;
  double cost = 0.0;
  std::vector<Observation> corners;
  for (const SurveyFrame* frame : covisible) {
    corners.clear();
    add_corners(corners, marker, *find_detection(frame->detections, marker.id));
    for (const Detection& other : frame->used) {
      if (other.id != marker.id) add_corners(corners, bundle.markers.at(other.id), other);
    }
    double least = kFailedCost;
    for (Pose pose : poses_of(*frame)) least = std::min(least, refine(corners, lens_, pose).cost);
    cost += std::log(least + 4.0);
  }
  return cost;
}

// One view of a plane allows two poses, and the one that fits better is often wrong. Only the right one also fits the
// views from elsewhere.
bool MarkerNetwork::initialise_pose(int id) {
  const std::vector<SurveyFrame*> covisible = frames_linking(id);
  std::vector<SurveyFrame*> nearest = covisible;
  std::stable_sort(nearest.begin(), nearest.end(), [&](const SurveyFrame* a, const SurveyFrame* b) {
    return area_of(find_detection(a->detections, id)->corners) > area_of(find_detection(b->detections, id)->corners);
  });
  nearest.resize(std::max(std::min(nearest.size(), kFramesToProposePoses), nearest.size() / 2));

  std::vector<Pose> candidates;
  if (bundle.markers.contains(id)) candidates.push_back(bundle.markers.at(id).world_T_marker);
  const double size_m = candidates.empty() ? marker_size_m_ : bundle.markers.at(id).size_m;
  const LandmarkMap alone(*bundle.dictionary, {Marker(id, size_m, Pose::Identity())});
  MarkerPoseSolver solver(alone, lens_);
  for (const SurveyFrame* frame : thinned(nearest, kFramesToProposePoses)) {
    const Fix fix = solver.solve(frame->detections, std::nullopt);
    if (fix.status == FixStatus::lost) continue;
    for (const Pose& world_T_camera : poses_of(*frame)) {
      candidates.push_back(world_T_camera * fix.world_T_camera.inverse());
      candidates.push_back(
          world_T_camera *
          other_tilt_of(fix.world_T_camera, Eigen::Vector3d::Zero(), Eigen::Vector3d::UnitZ()).inverse());
    }
  }
  const std::vector<SurveyFrame*> test_frames = thinned(covisible, kFramesToTestPoses);
  double least = kInfinity;
  for (const Pose& pose : candidates) {
    const Marker marker(id, size_m, pose);
    if (const double cost = reprojection_cost(marker, test_frames); cost < least) {
      least = cost;
      bundle.markers.insert_or_assign(id, marker);
    }
  }
  locate(frames_of_[id]);
  return bundle.markers.contains(id);
}

// An early marker may have got its pose from too few frames. A marker with a prior keeps its pose unless many frames
// disagree.
bool MarkerNetwork::needs_new_pose(int id) {
  if (!bundle.markers.contains(id) || bundle.fixed.contains(id)) return false;
  const std::vector<SurveyFrame*> covisible = frames_linking(id);
  const auto disagreements = [&](const SurveyFrame* frame) { return find_detection(frame->used, id) == nullptr; };
  return !bundle.priors.contains(id) ||
         3 * std::count_if(covisible.begin(), covisible.end(), disagreements) > std::ssize(covisible);
}

void MarkerNetwork::adjust_roughly() {
  std::set<SurveyFrame*> chosen;
  for (const auto& entry : bundle.markers) {
    for (SurveyFrame* frame : thinned(frames_linking(entry.first), kFramesToAdjustRoughly)) {
      if (frame->used.size() >= 2) chosen.insert(frame);
    }
  }
  adjust({chosen.begin(), chosen.end()}, {.max_iterations = 5});
}

void MarkerNetwork::grow(Progress& progress) {
  std::vector<SurveyFrame*> all;
  all.reserve(frames.size());
  for (SurveyFrame& frame : frames) all.push_back(&frame);
  locate(all);
  std::set<int> failed;
  for (std::size_t adjusted_at = 0;;) {
    // A frame whose pose comes from one marker counts for little: that pose may be ambiguous, or the marker may be
    // printed twice.
    std::pair<double, int> best{0.0, -1};
    for (const auto& [id, seen_in] : frames_of_) {
      if (bundle.markers.contains(id) || failed.contains(id)) continue;
      double support = 0.0;
      for (const SurveyFrame* frame : seen_in)
        support += frame->used.size() >= 2 ? 1.0 : 0.01 * static_cast<double>(frame->used.size());
      if (support > best.first) best = {support, id};
    }
    if (best.second < 0) break;
    progress.show(fmt::format("Placing marker {} of {}", bundle.markers.size() + 1, frames_of_.size()));
    if (!initialise_pose(best.second)) failed.insert(best.second);
    if (4 * bundle.markers.size() < 5 * adjusted_at) continue;
    adjusted_at = bundle.markers.size();
    adjust_roughly();
    locate(all);
  }
  for (int round = 0; round < 2; ++round) {
    progress.show("Adjusting");
    for (const auto& entry : frames_of_) {
      if (needs_new_pose(entry.first)) initialise_pose(entry.first);
    }
    adjust(linking_frames(), {.max_iterations = 10});
    locate(all);
  }
}

}  // namespace tellonav::mapping
