#include "mapping/sfm/incremental_mapper.h"

#include "mapping/bundle_adjustment/attitude.h"
#include "mapping/progress.h"
#include "mapping/sfm/frame_pose.h"
#include "mapping/statistics.h"

namespace tellonav::mapping {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.

// Search radii, as shares of the frame's width.
constexpr float kTightReach = 0.002F;
constexpr float kCloseReach = 0.008F;
constexpr float kUsualReach = 0.06F;
constexpr float kLoopReach = 0.15F;
constexpr float kAnyReach = 2.0F;

// There are three passes over the sequence, and each accepts a frame with fewer FramePose::cells. So a poor view is
// registered last, when the map is at its best and the Tello's attitude is known, and other frames do not depend on it.
constexpr std::array kMinCellsInEachPass{52, 30, 13};
constexpr int kMinCellsBetween = 6;  // Enough for a frame that lies between two registered frames.
constexpr double kLongestInterpolationS = 1.1;
constexpr int kUnambiguousCells = 38;      // With fewer, a wide search is tried too.
constexpr double kTelloNoiseSigmas = 0.7;  // Of a ReportedTurn. For a rigid camera it is the Tello's one degree.
// The error allowed in a rotation that the Tello reports is this, plus a share of the rotation, plus a drift.
constexpr double kTelloTurnSigmas = 1.4;
constexpr double kTelloTurnShare = 0.03;
constexpr double kTelloDriftRadS = 0.005;
constexpr int kMinCellsToRelocalise = 24;

// A frame that has turned or moved this far from every keyframe becomes one. view_distance() is in these units, and so
// are the next distances.
constexpr double kKeyframeTurnRad = 0.13;
constexpr double kKeyframeShiftOfRange = 0.045;
constexpr double kLongStep = 2.5;
constexpr double kMaxRevisitDistance = 3.0;
constexpr std::size_t kMatchesOfARevisit = 120;
constexpr double kMaxLoopDistance = 12.0;
constexpr double kMaxLoopCorrection = 5.0;
constexpr double kClosedLoop = 0.15;

constexpr std::size_t kLocalKeyframes = 8;
constexpr std::size_t kMovedKeyframes = 4;
// With fewer keyframes, the lens would absorb errors of the structure. A guessed lens does more harm when it is held.
constexpr std::size_t kKeyframesToFreeAKnownLens = 12;
constexpr std::size_t kKeyframesToFreeAGuessedLens = 3;
constexpr std::size_t kRecentKeyframes = 12;
constexpr std::size_t kLoopKeyframes = 4;
constexpr std::size_t kKeyframesToSearch = 2;  // For each frame, while tracking is lost.
// The keyframes grow by this factor between global bundle adjustments.
constexpr double kGrowthBetweenAdjustments = 1.35;

struct Registration {
  Pose world_T_camera;
  std::vector<TrackMatch> matches;
  int cells = 0;
};

double view_distance(const Reconstruction& model, const Pose& a, const Pose& b, int keyframe) {
  return std::hypot(angle_between(a.linear(), b.linear()) / kKeyframeTurnRad,
                    (a.translation() - b.translation()).norm() / (kKeyframeShiftOfRange * model.range_of(keyframe)));
}

double distance_to_keyframe(const Reconstruction& model, const Pose& pose, int keyframe) {
  return view_distance(model, pose, model.pose_of(keyframe), keyframe);
}

std::vector<int> nearest_keyframes(const Reconstruction& model, const Pose& pose, const std::vector<int>& keyframes,
                                   std::size_t most) {
  std::vector<std::pair<double, int>> ranked;
  ranked.reserve(keyframes.size());
  for (const int keyframe : keyframes) ranked.emplace_back(distance_to_keyframe(model, pose, keyframe), keyframe);
  std::sort(ranked.begin(), ranked.end());
  std::vector<int> nearest;
  for (std::size_t i = 0; i < std::min(most, ranked.size()); ++i) nearest.push_back(ranked[i].second);
  return nearest;
}

struct PoseSearch {
  float reach;
  int min_cells;
  bool uses_only_tracks = false;
  double max_turn_rad = kInfinity;
};

/// Estimates a pose from a wide search, and refines it with narrow ones. The wide search alone must give enough
/// inliers, because a narrow search finds some at any pose. Features with no track are used only where tracks are few.
std::optional<Registration> estimate_pose(const Reconstruction& model, int frame, const Pose& guess,
                                          const std::vector<int>& keyframes, const PoseSearch& options) {
  EpipolarSearch wide(model, frame, guess, options.reach);
  const std::vector<TrackMatch> tracks = wide.look_for_tracks(keyframes).matches();
  FramePose rough{guess};
  if (options.uses_only_tracks || tracks.size() >= kMatchesOfARevisit)
    rough = search_pose(model, frame, tracks, guess, options.max_turn_rad);
  const bool needs_others = !options.uses_only_tracks && rough.cells < kMinCellsInEachPass[0];
  if (needs_others)
    rough = search_pose(model, frame, wide.look_for_others(keyframes).matches(), guess, options.max_turn_rad);
  if (rough.cells < options.min_cells) return std::nullopt;

  EpipolarSearch close(model, frame, rough.world_T_camera, kCloseReach);
  if (needs_others) close.look_for_others(keyframes);
  const Pose pose =
      fit_pose(model, frame, close.look_for_tracks(keyframes).matches(), rough.world_T_camera).world_T_camera;
  return Registration{pose, EpipolarSearch(model, frame, pose, kTightReach).look_for_tracks(keyframes).matches(),
                      rough.cells};
}

/// How far a frame's rotation is from the one that its neighbours and the Tello's attitude imply, beyond the noise. An
/// error in rotation comes with a sideways error in position.
double attitude_error_rad(const Reconstruction& model, int frame) {
  std::vector<double> errors_rad;
  for (int other = std::max(frame - 10, 0); other < std::min<std::ptrdiff_t>(frame + 11, std::ssize(model.frames));
       ++other) {
    const auto turn = model.frames[other].world_T_camera ? model.turn_between(other, frame) : std::nullopt;
    if (!turn) continue;
    errors_rad.push_back(angle_between(model.pose_of(other).linear() * turn->rotation, model.pose_of(frame).linear()) -
                         kTelloNoiseSigmas * turn->sigma_rad);
  }
  return std::max(median_of(errors_rad), 0.0);
}

/// Interpolates between the registered frames on either side, if they are close in time.
std::optional<Pose> pose_between(const Reconstruction& model, int frame) {
  const auto is_registered = [](const SurveyFrame& other) { return other.world_T_camera.has_value(); };
  const auto at = model.frames.begin() + frame;
  const auto before = std::find_if(std::make_reverse_iterator(at), model.frames.rend(), is_registered);
  const auto after = std::find_if(at, model.frames.end(), is_registered);
  if (before == model.frames.rend() || after == model.frames.end() ||
      after->time_s - before->time_s > kLongestInterpolationS)
    return std::nullopt;
  const double share = (at->time_s - before->time_s) / (after->time_s - before->time_s);
  return extrapolate(*before->world_T_camera, *after->world_T_camera, share - 1.0);
}

class IncrementalMapper {
 public:
  IncrementalMapper(Reconstruction& model, bool shows_progress) : model_(&model), shows_progress_(shows_progress) {}

  void register_sequence(int step, int min_cells) {
    min_cells_ = min_cells;
    const int count = static_cast<int>(model_->frames.size());
    int last = -1;
    for (int frame = step > 0 ? 0 : count - 1; frame >= 0 && frame < count; frame += step) {
      if (is_registered(frame) || (last >= 0 && try_after(frame, last, step))) last = frame;
      if (!shows_progress_) continue;
      progress_.show(
          fmt::format("Registering frame {} of {}: {} keyframes", frame + 1, count, model_->keyframes().size()));
    }
  }

  void adjust_globally(int max_iterations = 8) {
    model_->drop_pairs();
    find_velocities(registered_in(model_->frames));
    model_->attach_attitudes();
    const bool is_guessed = model_->bundle.rig.prior_sigmas[Rig::kFocal] > kFocalSigmaOfAGuess;
    model_->adjust(model_->keyframes(),
                   {.max_iterations = max_iterations,
                    .holds_rig = model_->keyframes().size() <
                                 (is_guessed ? kKeyframesToFreeAGuessedLens : kKeyframesToFreeAKnownLens)});
    adjusted_keyframes_ = static_cast<double>(model_->keyframes().size());
  }

 private:
  bool is_registered(int frame) const {
    return frame >= 0 && frame < std::ssize(model_->frames) && model_->frames[frame].world_T_camera;
  }
  const Pose& pose_at(int frame) const { return model_->pose_of(frame); }
  std::vector<int> local_keyframes(int keyframe, const Pose& pose) const {
    return nearest_keyframes(*model_, pose, model_->covisible_with(keyframe), kLocalKeyframes);
  }

  Pose predict(int frame, int last, int step) const {
    if (frame != last + step || !is_registered(last - step)) return pose_at(last);
    const auto time_of = [&](int index) { return model_->frames[index].time_s; };
    const double share = (time_of(frame) - time_of(last)) / (time_of(last) - time_of(last - step));
    return extrapolate(pose_at(last - step), pose_at(last), std::clamp(share, 0.0, 1.5));
  }

  /// Estimates a pose from a guess. It uses the Tello's rotation since frame `last`, if that is known.
  std::optional<Registration> try_from(Pose guess, int frame, int last, int keyframe, PoseSearch search) const {
    const std::vector<int> keyframes = nearest_keyframes(*model_, guess, model_->covisible_with(keyframe),
                                                         search.reach < kAnyReach ? kLocalKeyframes : 2);
    if (const auto turn = model_->turn_between(last, frame)) {
      guess.linear() = pose_at(last).linear() * turn->rotation;
      search.reach = std::min(search.reach, 2.0F * kLoopReach);
      search.max_turn_rad = kTelloTurnSigmas * turn->sigma_rad +
                            kTelloTurnShare * Eigen::AngleAxisd(turn->rotation).angle() +
                            kTelloDriftRadS * std::abs(model_->frames[frame].time_s - model_->frames[last].time_s);
    }
    return estimate_pose(*model_, frame, guess, keyframes, search);
  }

  bool try_after(int frame, int last, int step) {
    int keyframe = model_->reference_of(last);
    if (const auto& attitude = model_->frames[frame].attitude; attitude && attitude->crop_shift_y)
      model_->undo_crop_shift(frame, {0.0F, static_cast<float>(attitude->crop_shift_y->first)});
    model_->frames[frame].velocity = model_->frames[last].velocity;
    auto registration = try_from(predict(frame, last, step), frame, last, keyframe, {kUsualReach, min_cells_});
    const auto try_wide_search = [&](int other, int min_cells, bool uses_only_tracks) {
      auto found = try_from(
          model_->pose_of(other), frame, last, other,
          {kAnyReach, std::max(min_cells, registration ? registration->cells + 1 : min_cells_), uses_only_tracks});
      if (!found) return;
      registration = std::move(found);
      keyframe = other;
    };
    // The last frame may show what is now in view when no keyframe does.
    if (!registration && !model_->is_keyframe(last) && distance_to_keyframe(*model_, pose_at(last), keyframe) > 0.5)
      make_keyframe(last);
    if (!registration || registration->cells < kUnambiguousCells)
      try_wide_search(model_->reference_of(last), min_cells_, false);
    for (std::size_t i = 0; i < std::min(kKeyframesToSearch, model_->keyframes().size() - 1) && !registration; ++i)
      try_wide_search(model_->keyframes()[(searched_ += 7919) % model_->keyframes().size()], kMinCellsToRelocalise,
                      true);
    if (!registration) return false;

    const Pose& pose = registration->world_T_camera;
    const std::vector<int> near = local_keyframes(keyframe, pose);
    model_->place(frame, pose, near[0]);
    update_velocities(frame);
    if (needs_keyframe(*registration, near)) make_keyframe(frame);
    return true;
  }

  void update_velocities(int frame) {
    std::vector<SurveyFrame> around;
    for (int i = frame - 2; i <= frame + 2; ++i) {
      if (is_registered(i)) around.push_back({.time_s = model_->frames[i].time_s, .world_T_camera = pose_at(i)});
    }
    find_velocities(registered_in(around));
    auto found = around.begin();
    for (int i = frame - 2; i <= frame + 2; ++i) {
      if (is_registered(i) && std::abs(i - frame) < 2) model_->frames[i].velocity = found->velocity;
      found += static_cast<int>(is_registered(i));
    }
  }

  bool is_recent(int keyframe) const {
    const auto recent = last_keyframes(kRecentKeyframes);
    return std::find(recent.begin(), recent.end(), keyframe) != recent.end();
  }
  std::vector<int> last_keyframes(std::size_t most) const {
    const std::vector<int>& keyframes = model_->keyframes();
    return {keyframes.end() - static_cast<std::ptrdiff_t>(std::min(most, keyframes.size())), keyframes.end()};
  }

  /// A place that is already mapped needs fewer keyframes. So the work grows with the size of the room more than with
  /// the length of the walk.
  bool needs_keyframe(const Registration& registration, const std::vector<int>& near) const {
    const bool is_known = registration.matches.size() > kMatchesOfARevisit &&
                          registration.matches[kMatchesOfARevisit].depth_uncertainty < 0.02;
    return std::all_of(near.begin(), near.end(), [&](int keyframe) {
      return distance_to_keyframe(*model_, registration.world_T_camera, keyframe) >
             (is_known && !is_recent(keyframe) ? kMaxRevisitDistance : 1.0);
    });
  }

  void join_all(int frame, const std::vector<TrackMatch>& matches) {
    for (const TrackMatch& match : matches) model_->join(match.old, {frame, match.feature}, match.triangulated);
  }

  void make_keyframe(int frame) {
    const Pose pose = pose_at(frame);
    const auto matches =
        match_tracks(*model_, frame, pose, local_keyframes(model_->reference_of(frame), pose), kTightReach);
    const double step = distance_to_keyframe(*model_, pose, model_->reference_of(frame));
    model_->add_keyframe(frame, model_->range_of(model_->reference_of(frame)));
    join_all(frame, matches);
    if (static_cast<double>(model_->keyframes().size()) >= kGrowthBetweenAdjustments * adjusted_keyframes_) {
      adjust_globally();
    } else {
      adjust_locally(frame, step > kLongStep ? 12 : 4);
    }
    // After a long step, the depths that are now known give more matches.
    if (step > kLongStep) {
      const Pose& moved = model_->pose_of(frame);
      std::vector<int> keyframes = local_keyframes(frame, moved);
      std::erase(keyframes, frame);
      join_all(frame, match_tracks(*model_, frame, moved, keyframes, kTightReach));
      adjust_locally(frame, 12);
    }
    close_loop(frame);
  }

  void adjust_locally(int keyframe, int max_iterations) {
    const std::vector<int> covisible = model_->covisible_with(keyframe);
    std::vector<int> moved = last_keyframes(kMovedKeyframes);
    std::erase_if(moved,
                  [&](int other) { return std::find(covisible.begin(), covisible.end(), other) == covisible.end(); });
    model_->adjust(moved, {.max_iterations = max_iterations, .holds_rig = true});
  }

  /// Loop closure: registers this frame against old keyframes that should show the same place. Two places may look
  /// alike, so the correction must be small, and most of the new matches must survive a global bundle adjustment.
  /// Otherwise the closure is undone.
  void close_loop(int frame) {
    const Pose pose = model_->pose_of(frame);
    std::vector<int> old = model_->keyframes();
    old.resize(old.size() - last_keyframes(kRecentKeyframes).size());
    const std::vector<int> covisible = model_->covisible_with(frame);
    std::erase_if(
        old, [&](int keyframe) { return std::find(covisible.begin(), covisible.end(), keyframe) != covisible.end(); });
    old = nearest_keyframes(*model_, pose, old, kLoopKeyframes);
    if (old.empty() || distance_to_keyframe(*model_, pose, old[0]) > kMaxLoopDistance) return;
    auto registration = estimate_pose(*model_, frame, pose, old, {kLoopReach, kMinCellsToRelocalise});
    if (!registration) return;
    std::erase_if(registration->matches, [](const TrackMatch& match) { return match.depth_uncertainty > 0.05; });
    const double correction = view_distance(*model_, pose, registration->world_T_camera, frame);
    if (correction < kClosedLoop) return join_all(frame, registration->matches);
    if (correction > kMaxLoopCorrection || model_->keyframes().size() < next_loop_at_) return;

    next_loop_at_ = model_->keyframes().size() + 2 + model_->keyframes().size() / 25;
    Reconstruction before = *model_;
    join_all(frame, registration->matches);
    adjust_globally(15);
    const auto holds = [&](const TrackMatch& match) {
      const Track* track = model_->track_of(match.old);
      return track != nullptr && track == model_->track_of({frame, match.feature});
    };
    if (2 * std::count_if(registration->matches.begin(), registration->matches.end(), holds) <
        std::ssize(registration->matches))
      *model_ = std::move(before);
  }

  Reconstruction* model_;
  bool shows_progress_;
  int min_cells_ = 0;
  double adjusted_keyframes_ = 1.0;
  std::size_t searched_ = 0;
  std::size_t next_loop_at_ = 0;
  Progress progress_;
};

}  // namespace

void register_frames(Reconstruction& model, bool shows_progress) {
  IncrementalMapper mapper(model, shows_progress);
  for (const int min_cells : kMinCellsInEachPass) {
    for (const int step : {1, -1}) mapper.register_sequence(step, min_cells);
    mapper.adjust_globally();
    if (registered_in(model.frames).size() == model.frames.size()) break;
  }
}

void register_remaining_frames(Reconstruction& model) {
  const double median_range = model.median_range();
  for (int index = 0; index < std::ssize(model.frames); ++index) {
    SurveyFrame& frame = model.frames[index];
    const std::optional<Pose> start = frame.world_T_camera ? frame.world_T_camera : pose_between(model, index);
    if (!start || !std::isfinite(frame.map_sigma_m)) continue;
    const Pose& guess = *start;
    const std::vector<int> keyframes = nearest_keyframes(model, guess, model.keyframes(), kLocalKeyframes);
    const float reach = frame.world_T_camera ? kCloseReach : 0.5F * kUsualReach;
    std::vector<TrackMatch> matches = EpipolarSearch(model, index, guess, reach).look_for_tracks(keyframes).matches();
    std::vector<TrackMatch> valid = matches;
    std::erase_if(valid, [&](const TrackMatch& match) { return !model.is_valid(*model.track_of(match.old)); });
    if (valid.size() >= kMatchesOfARevisit / 3) matches = valid;
    const FramePose fit = fit_pose(model, index, matches, guess, model.bundle.has_crop_shifts());
    if (fit.cells >= kMinCellsBetween && !model.is_keyframe(index)) {
      model.place(index, fit.world_T_camera, keyframes[0]);
      model.undo_crop_shift(index, frame.crop_shift + fit.more_crop_shift);
    }
    frame.sigma_m = std::min(fit.sigma, median_range);
  }
  find_velocities(registered_in(model.frames));
  for (int index = 0; index < std::ssize(model.frames); ++index) {
    SurveyFrame& frame = model.frames[index];
    if (frame.world_T_camera) frame.sigma_m += median_range * attitude_error_rad(model, index);
  }
}

}  // namespace tellonav::mapping
