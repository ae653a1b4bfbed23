#include "mapping/bundle_adjustment/motion_survey.h"

#include "geometry/angles.h"
#include "localize/marker_pose.h"
#include "localize/rolling_shutter.h"
#include "mapping/bundle_adjustment/attitude.h"
#include "mapping/bundle_adjustment/bundle_adjustment.h"
#include "mapping/bundle_adjustment/crop_shifts.h"
#include "mapping/bundle_adjustment/detections.h"
#include "mapping/bundle_adjustment/keyframe_selection.h"

namespace tellonav::mapping {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr double kLongestNeighbourS = 0.15;

/// With a larger sigma, an estimate is taken to be no better than the configured value.
constexpr std::array<std::pair<int, double>, 5> kMaxSigmas{{{Rig::kReadout, 0.004},
                                                            {Rig::kMount, radians(1.5)},
                                                            {Rig::kMount + 1, radians(1.5)},
                                                            {Rig::kMount + 2, radians(1.5)},
                                                            {Rig::kTimeOffset, 0.02}}};

std::optional<Quad> shear_of(const Recording& recording, std::size_t index, const Detection& detection) {
  const double time_s = recording.views[index].time_s;
  const auto neighbour = [&](std::size_t at) {
    if (at < recording.views.size() && std::abs(recording.views[at].time_s - time_s) <= kLongestNeighbourS) {
      if (const Detection* other = find_detection(recording.views[at].detections, detection.id))
        return std::pair(recording.views[at].time_s, other->corners);
    }
    return std::pair(time_s, detection.corners);
  };
  const auto [before_s, before] = neighbour(index - 1);
  const auto [after_s, after] = neighbour(index + 1);
  if (after_s - before_s < 1e-3) return std::nullopt;
  const Pixel velocity = (centre_of(after) - centre_of(before)) / static_cast<float>(after_s - before_s);
  const RollingShutter shutter(ShutterMotion::Zero(), recording.size.height);
  Quad shear;
  for (std::size_t i = 0; i < 4; ++i)
    shear[i] = velocity * static_cast<float>(shutter.time_of(detection.corners[i].y()));
  return shear;
}

/// Locates the frames in the way that the daemon will. Keyframes keep their adjusted poses.
std::vector<SurveyFrame> locate_all(std::vector<SurveyFrame> frames, const SurveyResult& survey) {
  const LandmarkMap map(*survey.bundle.dictionary, survey.markers);
  const Lens lens(survey.bundle.rig.lens());
  MarkerPoseSolver solver(map, lens);
  solver.model().limit_keystone(survey.bundle.crop_shift_sigmas_px.maxCoeff() / lens.calibration().fx);
  auto adjusted = survey.frames.begin();
  std::vector<SurveyFrame> located;
  for (SurveyFrame& frame : frames) {
    frame.undo_readout(survey.bundle.rig.readout_s());
    const bool follows = !located.empty() && frame.time_s - located.back().time_s < 1.0;
    const Fix fix = solver.solve(frame.detections, follows ? located.back().world_T_camera : std::nullopt);
    if (fix.status == FixStatus::ok) {
      solver.model().remember_factors();
      frame.world_T_camera = fix.world_T_camera;
    }
    while (adjusted != survey.frames.end() && adjusted->time_s < frame.time_s) ++adjusted;
    if (adjusted != survey.frames.end() && adjusted->time_s == frame.time_s) frame = *adjusted;
    frame.sigma_m = fix.status == FixStatus::ok ? fix.noise_sigma_m() : kMaxOkSigmaM;
    if (frame.world_T_camera) located.push_back(std::move(frame));
  }
  return located;
}

MotionResult survey_and_locate(const std::vector<SurveyFrame>& frames, const std::vector<records::StateIn>& states,
                               const Rig& rig, SurveyOptions options,
                               const Eigen::Array2d& crop_shift_sigmas_px = Eigen::Array2d::Zero()) {
  options.crop_shift_sigmas_px = crop_shift_sigmas_px;
  MotionResult result{survey(select_keyframes(frames, rig.initial_lens.width, options.models_vibration), rig, options)};
  result.located = locate_all(frames, result.survey);
  const std::vector<SurveyFrame*> located = registered_in(result.located);
  find_velocities(located);
  attach_attitudes(located, states, options.anchors.empty(), result.survey.bundle);
  return result;
}

/// Otherwise only the keyframes are adjusted. Each frame has a crop shift of its own to find.
void use_every_frame(MotionResult& result) {
  for (SurveyFrame& frame : result.located) {
    if (!frame.used.empty()) continue;
    std::copy_if(frame.detections.begin(), frame.detections.end(), std::back_inserter(frame.used),
                 [&](const Detection& detection) { return result.survey.bundle.markers.contains(detection.id); });
  }
}

/// Each frame takes the shift of the first located frame that is not earlier.
void copy_crop_shifts(const std::vector<SurveyFrame>& located, std::vector<SurveyFrame>& frames) {
  auto next = located.begin();
  for (SurveyFrame& frame : frames) {
    while (next + 1 != located.end() && next->time_s < frame.time_s) ++next;
    frame.undo_crop_shift(next->crop_shift);
  }
}

}  // namespace

std::vector<SurveyFrame> frames_of(const Recording& recording, double period_s,
                                   const std::function<bool(int)>& wanted) {
  std::vector<SurveyFrame> frames;
  std::set<int> lately;
  for (std::size_t i = 0; i < recording.views.size(); ++i) {
    const Recording::View& view = recording.views[i];
    SurveyFrame frame{.time_s = view.time_s};
    std::set<int> ids;
    for (const Detection& detection : view.detections) {
      if (wanted(detection.id)) ids.insert(detection.id);
    }
    // A marker that has moved appears only in the few frames that were searched in full, so those are always kept.
    const bool has_new_marker = !std::includes(lately.begin(), lately.end(), ids.begin(), ids.end());
    if (!frames.empty() &&
        view.time_s < frames.back().time_s + (has_new_marker || view.is_occasional ? 1e-3 : period_s))
      continue;
    lately = ids;
    for (const Detection& detection : view.detections) {
      if (!ids.contains(detection.id)) continue;
      frame.detections.push_back(detection);
      if (const auto shear = shear_of(recording, i, detection)) frame.shears[detection.id] = *shear;
    }
    for (const PointObservation& landmark : view.landmarks)
      frame.keypoints.push_back({-1, landmark.pixel, landmark.scale, landmark.position});
    if (ids.empty() || !frame.keypoints.empty()) frame.world_T_camera = view.world_T_camera;
    frames.push_back(std::move(frame));
  }
  // A logged pose was found with the old lens, so it must not be mixed with poses that can be estimated again.
  if (std::any_of(frames.begin(), frames.end(), [](const SurveyFrame& frame) { return !frame.keypoints.empty(); }))
    std::erase_if(frames, [](const SurveyFrame& frame) { return frame.keypoints.empty() && frame.detections.empty(); });
  return frames;
}

bool hold_uncertain_terms(Rig& rig) {
  bool any = false;
  for (const auto& [term, most] : kMaxSigmas) {
    const bool is_nuisance = term == Rig::kMount + 2 && rig.mount_yaw_is_nuisance;
    if (is_nuisance || !rig.is_free(term) || rig.sigmas[term] <= most) continue;
    rig.prior_sigmas[term] = rig.terms[term] = 0.0;
    any = true;
  }
  return any;
}

MotionResult survey_motion(std::vector<SurveyFrame> frames, const std::vector<records::StateIn>& states, Rig rig,
                           const SurveyOptions& options) {
  rig.prior_sigmas[Rig::kGrowth] = 1.0;  // Motion blurs the edges.
  for (SurveyFrame& frame : frames) frame.undo_readout(rig.readout_s());
  MotionResult result = survey_and_locate(frames, states, rig, options);
  if (result.survey.bundle.rig.is_stabilised() && !result.located.empty()) {
    MotionResult trial = result;
    use_every_frame(trial);
    const std::vector<SurveyFrame*> located = registered_in(trial.located);
    Bundle& bundle = trial.survey.bundle;
    if (find_crop_shifts(located, bundle, [&] { adjust(located, bundle, {}); })) {
      // The first survey took the shifts for errors of the markers, so it is done again without them.
      copy_crop_shifts(trial.located, frames);
      result = survey_and_locate(frames, states, rig, options, bundle.crop_shift_sigmas_px);
      use_every_frame(result);
    }
  }
  const std::vector<SurveyFrame*> located = registered_in(result.located);
  Bundle& bundle = result.survey.bundle;
  // Holding one term can make another observable. For example, up becomes observable once the mount's pitch is held.
  for (bool again = !located.empty(); again;) {
    adjust(located, bundle, {.max_iterations = 8, .finds_sigmas = true});
    again = hold_uncertain_terms(bundle.rig);
  }
  for (SurveyFrame* frame : located) {
    if (!bundle.has_crop_shifts() || frame->used.empty()) continue;
    // The frame's shift is little better known than the Tello's attitude, and an error in it moves the pose.
    const double range_m =
        (bundle.markers.at(frame->used[0].id).centre() - frame->world_T_camera->translation()).norm();
    frame->sigma_m = std::hypot(frame->sigma_m, range_m * kRoundedTurnSigmaRad);
  }
  for (Marker& marker : result.survey.markers) {
    const double sigma_m = marker.sigma_m;
    marker = bundle.markers.at(marker.id);
    marker.sigma_m = sigma_m;
  }
  return result;
}

}  // namespace tellonav::mapping
