#include "localize/localizer.h"

#include <algorithm>

namespace tellonav {
namespace {

constexpr double kLongestExtrapolationS = 0.25;
constexpr double kLongestMemoryS = 1.0;
constexpr int kFramesBetweenSearchesWhenWeak = 8;
constexpr int kFramesBetweenSearchesForTheMissing = 45;
constexpr double kDamagePx = 0.5;
constexpr double kMostStepM = 0.25;
constexpr double kLandmarksPeriodS = 0.18;

// A marker that this many others have outvoted twice counts only while so many are there to check it.
constexpr int kWitnesses = 3;
constexpr int kStrikesToDistrust = 2;
constexpr int kStrikesToBlame = 5;  // The map, to the user; or in every frame, if there have been fewer.
constexpr int kMostStrikes = 10;

}  // namespace

Localizer::Localizer(const LandmarkMap& map, const Calibration& calibration)
    : self_calibration_(map, calibration),
      search_(map, &self_calibration_.lens()),
      tracker_(self_calibration_.map(), self_calibration_.lens(), search_),
      solver_(self_calibration_.map(), self_calibration_.lens(), &self_calibration_),
      has_markers_(!map.markers().empty()),
      history_(map.dictionary().codes.size()) {
  seen_.reserve(map.markers().size());
  corrected_.reserve(map.markers().size());
  for (const int id : map.reversible_ids()) history_[id].reversible = true;
  if (map.features() != nullptr) features_.emplace(*map.features(), self_calibration_);
}

void Localizer::reset() {
  last_ = before_last_ = {};
  trusted_ = found_a_stray_ = false;
  witnessed_frames_ = 0;
  usual_rms_px_ = landmarks_due_s_ = 0.0;
  self_calibration_.reset();
  solver_.model().forget();
  if (features_) features_->reset();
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

// Each row is exposed at its own time, so a turn shears the image. Markers' own speeds across the image say by how
// much.
void Localizer::undo_rolling_shutter(const Frame& frame) {
  const auto velocity_of = [&](const Detection& detection) -> std::optional<Pixel> {
    const History& history = history_[detection.id];
    const double age_s = frame.exposed_at_s - history.seen_at_s;
    if (history.seen_at_s < 0.0 || age_s <= 0.0 || age_s > kLongestExtrapolationS) return std::nullopt;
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
  const auto height = static_cast<float>(frame.image.height);
  const float per_row_s = static_cast<float>(frame.readout_s) / height;
  for (Detection& detection : corrected_) {
    const Pixel velocity = velocity_of(detection).value_or(sum / count);
    for (Pixel& corner : detection.corners) corner -= velocity * ((corner.y() - 0.5F * height) * per_row_s);
  }
}

Fix Localizer::solve(const Frame& frame, std::span<const Detection> detections, const std::optional<Pose>& predicted) {
  seen_.assign(detections.begin(), detections.end());
  const auto distrusted = [&](const Detection& s) { return history_[s.id].strikes >= kStrikesToDistrust; };
  if (std::ssize(seen_) - std::count_if(seen_.begin(), seen_.end(), distrusted) < kWitnesses) {
    std::erase_if(seen_, distrusted);
    if (seen_.empty() && !detections.empty()) return {.problem = FixProblem::no_mapped_markers};
  }
  corrected_ = seen_;
  if (frame.readout_s > 0.0) undo_rolling_shutter(frame);
  Fix fix = solver_.solve(corrected_, predicted);
  // A mirror's picture of a reversible marker fits a wrong pose perfectly, so only the pose before can vouch for it.
  bool vouched = predicted && last_.status == FixStatus::ok &&
                 (fix.world_T_camera.translation() - predicted->translation()).norm() < kMostStepM &&
                 angle_between(fix.world_T_camera.linear(), predicted->linear()) < 1.0;
  for (std::size_t i = 0; i < seen_.size() && !vouched; ++i)
    vouched = solver_.used(i) && !history_[seen_[i].id].reversible;
  if (fix.status != FixStatus::lost && !vouched) {
    fix.status = FixStatus::weak;
    fix.problem = FixProblem::reversible;
  }
  return fix;
}

void Localizer::remember(const Fix& fix) {
  const bool witnessed = fix.status == FixStatus::ok && fix.markers >= kWitnesses;
  witnessed_frames_ = std::min(witnessed_frames_ + static_cast<int>(witnessed), kStrikesToBlame);
  // Of a repeated id, only the one that was used is remembered.
  std::size_t kept = 0;
  for (std::size_t i = 0; i < seen_.size(); ++i) {
    History& history = history_[seen_[i].id];
    const bool used = solver_.used(i);
    if (witnessed) history.strikes = std::clamp(history.strikes + (used ? -1 : 1), 0, kMostStrikes);
    // It may have been put back where the map has it.
    if (history.strikes >= kStrikesToBlame && !used) self_calibration_.forget(seen_[i].id);
    if (!used) continue;
    history.seen_at_s = fix.exposed_at_s;
    history.centre = centre_of(seen_[i].corners);
    seen_[kept++] = seen_[i];
  }
  tracker_.remember(std::span(seen_).first(kept), fix.world_T_camera);
  trusted_ = fix.status == FixStatus::ok || (trusted_ && !fix.searched);
  before_last_ = last_;
  last_ = fix;
}

void Localizer::outline(Fix& fix) const {
  const bool posed = fix.status != FixStatus::lost;
  for (const bool used : {true, false}) {
    for (std::size_t i = 0; i < seen_.size(); ++i) {
      if ((posed && solver_.used(i)) == used) fix.found.add(seen_[i]);
    }
  }
  if (posed)
    tracker_.list_expected(fix.world_T_camera, [&](const Detection& detection) { fix.expected.add(detection); });
}

void Localizer::learn(const Fix& fix) {
  PoseFit& model = model_of(fix);
  model.remember();
  usual_rms_px_ += (usual_rms_px_ > 0.0 ? 0.1 : 1.0) * (fix.rms_px - usual_rms_px_);
  if (fix.features > 0 && fix.markers > 0) solver_.model().remember();
  model.teach(self_calibration_, fix.world_T_camera);
}

Fix Localizer::locate_by_markers(const Frame& frame, const std::optional<Pose>& predicted, bool may_search) {
  Fix fix;
  if (predicted) {
    const std::vector<Detection>& tracked = tracker_.track(frame.image, *predicted);
    if (!tracker_.missed_many() || !may_search) fix = solve(frame, tracked, predicted);
  }
  if (!may_search) return fix;
  ++frames_since_search_;
  // A doubtful pose may be hiding markers by predicting them in the wrong place.
  // And one that was found out of place is worth seeing often, for `refine` to place it.
  const bool doubtful =
      fix.status == FixStatus::weak || fix.markers < kWitnesses || (found_a_stray_ && tracker_.lacks_a_plain_one());
  const bool just_weakened = fix.status == FixStatus::weak && last_.status == FixStatus::ok;
  if (fix.status == FixStatus::lost || just_weakened ||
      (doubtful && frames_since_search_ >= kFramesBetweenSearchesWhenWeak) ||
      (tracker_.lacks_a_plain_one() && frames_since_search_ >= kFramesBetweenSearchesForTheMissing)) {
    const Fix tracked = fix;
    fix = solve(frame, search_.find_all(frame.image), predicted);
    // Tracking reads markers that are too small or blurred for the search.
    if (predicted && fix.markers < tracked.markers)
      fix = solve(frame, tracker_.track(frame.image, *predicted), predicted);
    fix.searched = true;
    found_a_stray_ = fix.rejected_markers > 0;
    frames_since_search_ = 0;
  }
  return fix;
}

Fix Localizer::locate_by_features(const Frame& frame, const std::optional<Pose>& predicted) {
  // While features carry the pose, they also say where any marker is.
  const bool carried = predicted && last_.status == FixStatus::ok && last_.features > 0;
  Fix by_markers = has_markers_ ? locate_by_markers(frame, predicted, !carried) : Fix{};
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
  const std::optional<Pose> guess = markers_suffice && !carried ? by_markers.world_T_camera : predicted;
  // Tracking finds what it is told to look for, so it must not firm up a pose that was only ever a doubtful guess.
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
  seen_.clear();
  Fix fix = features_ ? locate_by_features(frame, predicted) : locate_by_markers(frame, predicted, true);
  fix.exposed_at_s = frame.exposed_at_s;
  fix.frame = frame.index;
  outline(fix);
  if (fix.status == FixStatus::ok && !frame.damaged) learn(fix);
  if (fix.status == FixStatus::ok && fix.features > 0 && frame.exposed_at_s >= landmarks_due_s_) {
    features_->sample(fix.landmarks);
    landmarks_due_s_ = frame.exposed_at_s + kLandmarksPeriodS;
  }
  if (fix.status != FixStatus::lost) remember(fix);
  fix.suspects = {fix.suspects.lens || self_calibration_.suspects().lens, self_calibration_.suspects().map};
  for (const Marker& marker : self_calibration_.map().markers())
    fix.suspects.map = fix.suspects.map || history_[marker.id].strikes >= std::max(witnessed_frames_, 1);
  // A decoder fills in what was lost from older frames, which can show a fine picture of where the camera was then.
  // Markers that it has smeared agree with each other less well than usual.
  if (fix.status != FixStatus::lost && frame.damaged) {
    const bool is_sound = fix.status == FixStatus::ok && fix.rms_px <= kDamagePx + 1.5 * usual_rms_px_;
    fix.status = is_sound ? FixStatus::weak : FixStatus::lost;
    fix.problem = FixProblem::damaged_frame;
  }
  return fix;
}

}  // namespace tellonav
