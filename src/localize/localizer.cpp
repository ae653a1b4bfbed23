#include "localize/localizer.h"

#include <algorithm>

#include "localize/rolling_shutter.h"

namespace tellonav {
namespace {

constexpr double kLongestExtrapolationS = 0.25;    // A guess at how long the camera's velocity stays about constant.
constexpr double kLongestMemoryS = 1.0;            // A guess. An older pose is not used as a prediction.
constexpr int kFramesBetweenSearchesWhenWeak = 8;  // A guess: about four searches a second.
constexpr int kFramesBetweenSearchesForTheMissing = 45;  // A guess: one search in 1.5 s.
constexpr double kDamagePx = 0.5;           // A guess at the extra reprojection error that a damaged frame may have.
constexpr double kMaxStepM = 0.25;          // A guess: far more than the drone moves between two frames.
constexpr double kLandmarksPeriodS = 0.18;  // About five samples a second, which bounds the size of the log.

// A marker that has repeatedly been an outlier is used only while enough other markers are in view to check it.
// These counts are guesses.
constexpr int kMinMarkersToCrossCheck = 3;
constexpr int kOutlierCountToDistrust = 2;
// The map is then reported as wrong. It is also reported if the marker has been an outlier in all of the frames so far.
constexpr int kOutlierCountToWarn = 5;
constexpr int kMaxOutlierCount = 10;

}  // namespace

Localizer::Localizer(const LandmarkMap& map, const Calibration& calibration, Timing timing)
    : self_calibration_(map, calibration),
      search_(map, &self_calibration_.lens()),
      tracker_(self_calibration_.map(), self_calibration_.lens(), search_),
      solver_(self_calibration_.map(), self_calibration_.lens(), &self_calibration_),
      has_markers_(!map.markers().empty()),
      history_(map.dictionary().codes.size()) {
  detections_.reserve(map.markers().size());
  corrected_.reserve(map.markers().size());
  for (const int id : map.reversible_ids()) history_[id].reversible = true;
  if (map.features() == nullptr) return;
  features_.emplace(*map.features(), self_calibration_, timing);
  keyframes_.emplace(calibration.width, calibration.height);
  searches_.reserve(2 * std::tuple_size_v<PointSearches>);
}

void Localizer::reset() {
  last_ = before_last_ = {};
  trusted_ = found_an_outlier_ = false;
  cross_checked_frames_ = 0;
  usual_rms_px_ = landmarks_due_s_ = 0.0;
  self_calibration_.reset();
  solver_.model().reset_factors();
  if (features_) features_->reset();
  if (keyframes_) keyframes_->reset();
  searches_.clear();
  for (History& history : history_) history = {.reversible = history.reversible};
}

bool Localizer::is_steady(double time_s) const {
  const double interval_s = last_.exposed_at_s - before_last_.exposed_at_s;
  return last_.status == FixStatus::ok && before_last_.status == FixStatus::ok && interval_s > 0.0 &&
         std::max(interval_s, time_s - last_.exposed_at_s) <= kLongestExtrapolationS;
}

std::optional<Pose> Localizer::predict(double time_s) const {
  const double ahead_s = time_s - last_.exposed_at_s;
  if (last_.status == FixStatus::lost || ahead_s > kLongestMemoryS) return std::nullopt;
  if (!is_steady(time_s)) return last_.world_T_camera;
  const double interval_s = last_.exposed_at_s - before_last_.exposed_at_s;
  return extrapolate(before_last_.world_T_camera, last_.world_T_camera, std::min(ahead_s / interval_s, 3.0));
}

// A rolling shutter exposes each row at its own time, so a turn shears the image. Each marker's velocity in the image
// gives the correction.
void Localizer::undo_rolling_shutter(const Frame& frame) {
  const auto velocity_of = [&](const Detection& detection) -> std::optional<Pixel> {
    const History& history = history_[detection.id];
    const double age_s = frame.exposed_at_s - history.detected_at_s;
    if (history.detected_at_s < 0.0 || age_s <= 0.0 || age_s > kLongestExtrapolationS) return std::nullopt;
    return (centre_of(detection.corners) - history.centre) / static_cast<float>(age_s);
  };
  Pixel sum = Pixel::Zero();
  float count = 0.0F;
  for (const Detection& detection : corrected_) {
    if (const auto velocity = velocity_of(detection)) {
      sum += *velocity;
      ++count;
    }
  }
  if (count == 0.0F) return;
  const RollingShutter shutter(ShutterMotion::Zero(), frame.image.height);
  for (Detection& detection : corrected_) {
    const Pixel velocity = velocity_of(detection).value_or(sum / count);
    for (Pixel& corner : detection.corners)
      corner -= velocity * static_cast<float>(frame.readout_s * shutter.time_of(corner.y()));
  }
}

Fix Localizer::solve(const Frame& frame, std::span<const Detection> detections, const std::optional<Pose>& predicted) {
  detections_.assign(detections.begin(), detections.end());
  const auto distrusted = [&](const Detection& s) { return history_[s.id].outlier_count >= kOutlierCountToDistrust; };
  if (std::ssize(detections_) - std::count_if(detections_.begin(), detections_.end(), distrusted) <
      kMinMarkersToCrossCheck) {
    std::erase_if(detections_, distrusted);
    if (detections_.empty() && !detections.empty()) return {.problem = FixProblem::no_mapped_markers};
  }
  corrected_ = detections_;
  if (frame.readout_s > 0.0) undo_rolling_shutter(frame);
  Fix fix = solver_.solve(corrected_, predicted);
  // The mirror image of a reversible marker fits a wrong pose perfectly, and so does a second print of a marker. So the
  // pose must be confirmed, either by the previous pose or by another marker.
  bool confirmed = predicted && last_.status == FixStatus::ok &&
                   (fix.world_T_camera.translation() - predicted->translation()).norm() < kMaxStepM &&
                   angle_between(fix.world_T_camera.linear(), predicted->linear()) < 1.0;
  bool reversible = false;
  for (std::size_t i = 0; i < detections_.size() && !confirmed; ++i) {
    if (!solver_.used(i)) continue;
    const History& history = history_[detections_[i].id];
    reversible = reversible || history.reversible;
    confirmed = !history.reversible && !(history.seen_twice && fix.markers == 1);
  }
  if (fix.status != FixStatus::lost && !confirmed) {
    fix.status = FixStatus::weak;
    fix.problem = reversible ? FixProblem::reversible : FixProblem::disagreement;
  }
  return fix;
}

void Localizer::remember(const Fix& fix) {
  const bool cross_checked = fix.status == FixStatus::ok && fix.markers >= kMinMarkersToCrossCheck;
  cross_checked_frames_ = std::min(cross_checked_frames_ + static_cast<int>(cross_checked), kOutlierCountToWarn);
  // Of a repeated id, only the one that was used is remembered.
  const auto is_spare = [&](std::size_t index) {
    for (std::size_t i = 0; i < corrected_.size(); ++i) {
      if (i != index && corrected_[i].id == corrected_[index].id && solver_.used(i)) return true;
    }
    return false;
  };
  std::size_t kept = 0;
  for (std::size_t i = 0; i < detections_.size(); ++i) {
    History& history = history_[detections_[i].id];
    const bool used = solver_.used(i);
    if (!used && is_spare(i)) {
      history.seen_twice = true;
      continue;
    }
    if (cross_checked) history.outlier_count = std::clamp(history.outlier_count + (used ? -1 : 1), 0, kMaxOutlierCount);
    // It may have been put back where the map has it.
    if (history.outlier_count >= kOutlierCountToWarn && !used) self_calibration_.forget(detections_[i].id);
    if (!used) continue;
    history.detected_at_s = fix.exposed_at_s;
    history.centre = centre_of(detections_[i].corners);
    detections_[kept++] = detections_[i];
  }
  tracker_.remember(std::span(detections_).first(kept), fix.world_T_camera);
  trusted_ = fix.status == FixStatus::ok || (trusted_ && !fix.searched);
  before_last_ = last_;
  last_ = fix;
}

void Localizer::add_outlines(Fix& fix) const {
  const bool posed = fix.status != FixStatus::lost;
  for (const bool used : {true, false}) {
    for (std::size_t i = 0; i < detections_.size(); ++i) {
      if ((posed && solver_.used(i)) == used) fix.found.add(detections_[i]);
    }
  }
  if (posed)
    tracker_.list_expected(fix.world_T_camera, [&](const Detection& detection) { fix.expected.add(detection); });
}

void Localizer::update_models(const Fix& fix) {
  PoseFit& model = model_of(fix);
  model.remember_factors();
  usual_rms_px_ += (usual_rms_px_ > 0.0 ? 0.1 : 1.0) * (fix.rms_px - usual_rms_px_);
  if (fix.features > 0 && fix.markers > 0) solver_.model().remember_factors();
  model.update_self_calibration(self_calibration_, fix.world_T_camera);
}

void Localizer::add_sample(const Frame& frame, Fix& fix) {
  const bool is_usable = fix.status == FixStatus::ok && fix.features > 0 && !frame.damaged;
  // A search has no time to spare. It also ends a run of frames with about the same pose, which a batch must be from.
  if (is_usable && !fix.searched) {
    keyframes_->offer(features_->pyramid().octave(0), fix);
    const std::span<const PointSearch> latest = features_->tracker().searches();
    if (searches_.size() + latest.size() <= searches_.capacity())
      searches_.insert(searches_.end(), latest.begin(), latest.end());
  } else {
    searches_.clear();
  }
  if (!is_usable) return;
  constexpr std::ptrdiff_t kBatch = std::tuple_size_v<PointSearches>;
  const bool has_others = std::ssize(searches_) >= kBatch || keyframes_->has_features();
  // On a slow computer every frame is due for landmarks, so they take turns with the others.
  if (frame.exposed_at_s >= landmarks_due_s_ &&
      !(has_others && std::holds_alternative<PointObservations>(last_.sample))) {
    features_->sample(fix.sample.emplace<PointObservations>());
    landmarks_due_s_ = frame.exposed_at_s + kLandmarksPeriodS;
  } else if (std::ssize(searches_) >= kBatch) {
    std::copy_n(searches_.begin(), kBatch, fix.sample.emplace<PointSearches>().begin());
    searches_.erase(searches_.begin(), searches_.begin() + kBatch);
  } else if (keyframes_->has_features()) {
    keyframes_->take(fix.sample.emplace<KeyframeFeatures>());
  }
}

Fix Localizer::locate_by_markers(const Frame& frame, const std::optional<Pose>& predicted, bool may_search) {
  Fix fix;
  if (predicted) {
    const std::vector<Detection>& tracked = tracker_.track(frame.image, *predicted);
    if (!tracker_.missed_many() || !may_search) fix = solve(frame, tracked, predicted);
  }
  if (!may_search) return fix;
  ++frames_since_search_;
  // An uncertain pose may predict markers in the wrong place, so that tracking misses them. A marker that has been
  // moved is also searched for often, so that the log has enough observations for `refine` to correct its position.
  const bool uncertain = fix.status == FixStatus::weak || fix.markers < kMinMarkersToCrossCheck ||
                         (found_an_outlier_ && tracker_.misses_a_readable_marker());
  const bool just_weakened = fix.status == FixStatus::weak && last_.status == FixStatus::ok;
  if (fix.status == FixStatus::lost || just_weakened ||
      (uncertain && frames_since_search_ >= kFramesBetweenSearchesWhenWeak) ||
      (tracker_.misses_a_readable_marker() && frames_since_search_ >= kFramesBetweenSearchesForTheMissing)) {
    const Fix tracked = fix;
    fix = solve(frame, search_.find_all(frame.image), predicted);
    // Tracking reads markers that are too small or blurred for the search.
    if (predicted && fix.markers < tracked.markers)
      fix = solve(frame, tracker_.track(frame.image, *predicted), predicted);
    fix.searched = true;
    found_an_outlier_ = fix.rejected_markers > 0;
    frames_since_search_ = 0;
  }
  return fix;
}

Fix Localizer::locate_by_features(const Frame& frame, const std::optional<Pose>& predicted) {
  // While the features are tracked, their pose predicts the markers well enough that no marker search is needed.
  const bool tracking_features = predicted && last_.status == FixStatus::ok && last_.features > 0;
  Fix by_markers = has_markers_ ? locate_by_markers(frame, predicted, !tracking_features) : Fix{};
  used_markers_.clear();
  if (by_markers.status != FixStatus::lost) solver_.list_used(used_markers_);

  ShutterMotion motion = ShutterMotion::Zero();
  if (is_steady(frame.exposed_at_s)) {
    const Eigen::Quaterniond turn(last_.world_T_camera.linear() * before_last_.world_T_camera.linear().transpose());
    motion << last_.world_T_camera.translation() - before_last_.world_T_camera.translation(), 2.0 * turn.vec();
    motion *= frame.readout_s / (last_.exposed_at_s - before_last_.exposed_at_s);
  }
  features_->set_frame(frame.image, motion, used_markers_);

  const bool markers_suffice = by_markers.status == FixStatus::ok;
  const std::optional<Pose> guess = markers_suffice && !tracking_features ? by_markers.world_T_camera : predicted;
  // Tracking tends to confirm its own prediction, so it must not start from a pose that has never been valid.
  Fix fix = guess && (trusted_ || markers_suffice) ? features_->track(*guess) : Fix{};
  if (fix.status != FixStatus::ok && (!markers_suffice || !predicted)) {
    const Fix found = features_->relocalise();
    if (found.status < fix.status || fix.status == FixStatus::lost) fix = found;
  }
  if (by_markers.status < fix.status) return by_markers;
  if (fix.status == FixStatus::lost) return {.problem = FixProblem::unknown_view, .searched = true};
  return fix;
}

Fix Localizer::locate(const Frame& frame) {
  const std::optional<Pose> predicted = predict(frame.exposed_at_s);
  detections_.clear();
  solver_.model().limit_keystone(frame.max_crop_shift_rad);
  if (features_) features_->model().limit_keystone(frame.max_crop_shift_rad);
  Fix fix = features_ ? locate_by_features(frame, predicted) : locate_by_markers(frame, predicted, true);
  fix.exposed_at_s = frame.exposed_at_s;
  fix.frame = frame.index;
  fix.lens_terms = self_calibration_.lens_terms();
  add_outlines(fix);
  if (fix.status == FixStatus::ok && !frame.damaged) update_models(fix);
  if (features_) add_sample(frame, fix);
  if (fix.status != FixStatus::lost) remember(fix);
  fix.suspects = {fix.suspects.lens || self_calibration_.suspects().lens, self_calibration_.suspects().map};
  for (const Marker& marker : self_calibration_.map().markers())
    fix.suspects.map = fix.suspects.map || history_[marker.id].outlier_count >= std::max(cross_checked_frames_, 1);
  // The same few features are tracked from frame to frame, so their error does not average away. A run of such poses
  // would drag the flight's estimate with it, which is worse than none. Tracking goes on from them all the same.
  if (fix.status == FixStatus::weak && fix.features > 0 && features_->timing() == Timing::real_time &&
      fix.position_sigma_m() > kMaxOkSigmaM)
    fix.status = FixStatus::lost;
  // A video decoder fills lost parts from older frames, so a damaged frame can look good but show an old pose. Markers
  // that it has smeared have a larger reprojection error than usual.
  if (fix.status != FixStatus::lost && frame.damaged) {
    const bool is_consistent = fix.status == FixStatus::ok && fix.rms_px <= kDamagePx + 1.5 * usual_rms_px_;
    fix.status = is_consistent ? FixStatus::weak : FixStatus::lost;
    fix.problem = FixProblem::damaged_frame;
  }
  return fix;
}

}  // namespace tellonav
