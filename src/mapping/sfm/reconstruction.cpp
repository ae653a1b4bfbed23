#include "mapping/sfm/reconstruction.h"

#include "config/feature_file.h"
#include "localize/observation_model.h"
#include "mapping/bundle_adjustment/attitude.h"
#include "mapping/statistics.h"

namespace tellonav::mapping {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr int kMinShared = 10;  // Two keyframes that share this many tracks are covisible.
constexpr std::size_t kMinTracksForARange = 20;
constexpr std::size_t kMaxHeldKeyframes = 12;
constexpr double kMaxErrorSigmas = 3.0;  // An inlier's reprojection error: chi-squared, 2 degrees of freedom, 98.9 %.
constexpr double kKnownDepthUncertainty = 0.15;
// The priors of thousands of points add up, and would hold the scale of one part of the map against that of another. So
// a prior has a real weight only while its point has no depth and the keyframes are still being added.
constexpr double kNegligibleGuessSigma = 30.0;
constexpr std::size_t kKeyframesToConfirmAPair = 3;
constexpr int kEnoughValidTracks = 120;

// The most relative depth uncertainty of a map point, at the nominal noise. It leaves out the errors of the poses, so
// it must be lower when the poses were estimated from the same tracks. Both are guesses.
constexpr double kMaxDepthUncertainty = 0.05;
constexpr double kMaxDepthUncertaintyAtKnownPoses = 0.08;

// One descriptor serves for views within 18 degrees of each other, and within this ratio of scale.
constexpr float kAlikeCosine = 0.95F;
constexpr float kAlikeSize = 1.3F;

/// After the shuffle, any slice of the map covers the whole room. It keeps no more points than a file can hold.
void shuffle_and_limit(FeatureMap& map) {
  std::uint64_t random = 1;
  for (std::size_t i = map.points.size(); i > 1; --i) {
    random = random * 6364136223846793005U + 1442695040888963407U;
    std::swap(map.points[i - 1], map.points[(random >> 33U) % i]);
    std::swap(map.descriptors[i - 1], map.descriptors[(random >> 33U) % i]);
  }
  map.points.resize(std::min(map.points.size(), kMaxFeaturePoints));
  map.descriptors.resize(map.points.size());
}

}  // namespace

std::size_t medoid_of(const std::vector<Descriptor>& descriptors) {
  std::vector<int> sums;
  for (const Descriptor& descriptor : descriptors) {
    sums.push_back(0);
    for (const Descriptor& other : descriptors) sums.back() += hamming_distance(descriptor, other);
  }
  return std::min_element(sums.begin(), sums.end()) - sums.begin();
}

Reconstruction::Reconstruction(const Recording& sequence, const Rig& rig)
    : bundle{.rig = rig},
      sequence_(&sequence),
      lens_(rig.lens()),
      references_(sequence.views.size(), -1),
      track_ids_(sequence.views.size()),
      corrected_(sequence.views.size()),
      ranges_(sequence.views.size()) {
  for (const Recording::View& view : sequence.views)
    frames.push_back({.detections = view.detections, .time_s = view.time_s});
}

Reconstruction::Reconstruction(const Recording& sequence, const std::vector<std::optional<Pose>>& world_T_cameras,
                               const std::vector<Calibration>& lenses)
    : Reconstruction(sequence, Rig{.initial_lens = lenses.front()}) {
  for (std::size_t i = 0; i < frames.size(); ++i) {
    frames[i].world_T_camera = world_T_cameras[i];
    known_lenses_.emplace_back(lenses[i]);
  }
}

bool Reconstruction::is_valid(const Track& track) const {
  if (has_known_poses())
    return !track.observations.empty() && track.depth_uncertainty < kMaxDepthUncertaintyAtKnownPoses;
  // A third observation checks a match, and so does the alignment of its patches.
  return track.observations.size() >= (track.is_aligned ? 2 : 3) && track.depth_uncertainty < kMaxDepthUncertainty;
}

const Track* Reconstruction::track_of(const TrackObservation& observation) const {
  const int id = track_ids_[observation.frame][observation.feature];
  return id >= 0 ? &tracks_[id] : nullptr;
}

double Reconstruction::median_range() const {
  std::vector<double> ranges;
  ranges.reserve(keyframes_.size());
  for (const int keyframe : keyframes_) ranges.push_back(ranges_[keyframe]);
  return median_of(ranges);
}

int Reconstruction::valid_tracks_of(int keyframe) const {
  const std::vector<int>& ids = track_ids_[keyframe];
  return static_cast<int>(
      std::count_if(ids.begin(), ids.end(), [&](int id) { return id >= 0 && is_valid(tracks_[id]); }));
}

std::vector<int> Reconstruction::covisible_with(int keyframe) const {
  std::vector<int> shared(frames.size());
  for (const int id : track_ids_[keyframe]) {
    for (std::size_t i = 0; id >= 0 && i < tracks_[id].observations.size(); ++i)
      ++shared[tracks_[id].observations[i].frame];
  }
  std::vector<int> covisible = keyframes_;
  std::erase_if(covisible, [&](int other) { return other != keyframe && shared[other] < kMinShared; });
  std::sort(covisible.begin(), covisible.end(), [&](int a, int b) { return shared[a] > shared[b]; });
  return covisible;
}

bool Reconstruction::has_fixed_tracks() const {
  return std::any_of(tracks_.begin(), tracks_.end(), [](const Track& track) { return track.is_fixed; });
}

// The rotation is normalised, because each pose is computed from earlier ones and rounding errors would double with
// each keyframe.
void Reconstruction::place(int frame, const Pose& world_T_camera, int keyframe) {
  frames[frame].world_T_camera = make_pose(Eigen::Quaterniond(world_T_camera.linear()).normalized().toRotationMatrix(),
                                           world_T_camera.translation());
  references_[frame] = keyframe;
}

void Reconstruction::remove_keyframes(const std::vector<int>& keyframes) {
  const auto is_removed = [&](int frame) {
    return std::find(keyframes.begin(), keyframes.end(), frame) != keyframes.end();
  };
  for (const Track& track : tracks_)
    remove_observations(track, [&](const TrackObservation& observation) { return is_removed(observation.frame); });
  std::erase_if(keyframes_, is_removed);
  for (std::size_t frame = 0; frame < frames.size(); ++frame) {
    if (!is_removed(references_[frame])) continue;
    frames[frame].world_T_camera.reset();
    track_ids_[frame].clear();
    references_[frame] = -1;
  }
}

void Reconstruction::fix(const Track& track, const Eigen::Vector3d& position) {
  tracks_[index_of(track)].position = position;
  tracks_[index_of(track)].is_fixed = true;
}

void Reconstruction::add_keyframe(int frame, double range) {
  references_[frame] = frame;
  keyframes_.push_back(frame);
  track_ids_[frame].assign(features_of(frame).size(), -1);
  ranges_[frame] = range;
}

void Reconstruction::join(const TrackObservation& old, const TrackObservation& fresh, const Eigen::Vector3d& position) {
  int& id = track_ids_[old.frame][old.feature];
  if (id < 0) {
    id = static_cast<int>(tracks_.size());
    tracks_.push_back({{old}, position});
  }
  const int other = track_ids_[fresh.frame][fresh.feature];
  if (other == id) return;
  Track& track = tracks_[id];
  if (track.depth_uncertainty > kKnownDepthUncertainty) track.position = position;
  for (const TrackObservation& observation :
       other >= 0 ? std::exchange(tracks_[other].observations, {}) : std::vector{fresh}) {
    const bool is_second = std::any_of(track.observations.begin(), track.observations.end(),
                                       [&](const TrackObservation& s) { return s.frame == observation.frame; });
    track_ids_[observation.frame][observation.feature] = is_second ? -1 : id;
    if (!is_second) track.observations.push_back(observation);
  }
  remove_observations(track, [](const TrackObservation& /*observation*/) { return false; });
}

std::vector<Feature>& Reconstruction::corrected_features_of(int frame) {
  if (corrected_[frame].empty()) corrected_[frame] = sequence_->views[frame].features;
  return corrected_[frame];
}

void Reconstruction::shift_keypoint(const TrackObservation& observation, const Pixel& shift) {
  const auto [frame, feature] = observation;
  corrected_features_of(frame)[feature].pixel =
      sequence_->views[frame].features[feature].pixel - frames[frame].crop_shift + shift;
  tracks_[track_ids_[frame][feature]].is_aligned = true;
}

void Reconstruction::move_features(int frame, const Pixel& by) {
  if (by.isZero(0.0F)) return;
  for (Feature& feature : corrected_features_of(frame)) feature.pixel += by;
}

void Reconstruction::undo_crop_shift(int frame, const Pixel& shift) {
  move_features(frame, frames[frame].crop_shift - shift);
  frames[frame].undo_crop_shift(shift);
}

void Reconstruction::remove_observations(const Track& track,
                                         const std::function<bool(const TrackObservation&)>& is_outlier) {
  std::erase_if(tracks_[index_of(track)].observations, [&](const TrackObservation& observation) {
    if (!is_outlier(observation)) return false;
    track_ids_[observation.frame][observation.feature] = -1;
    return true;
  });
  if (track.observations.size() == 1)
    remove_observations(track, [](const TrackObservation& /*observation*/) { return true; });
}

std::optional<Ray> Reconstruction::ray_of(const TrackObservation& observation) const {
  const Feature& feature = feature_of(observation);
  const Lens& lens = lens_of(observation.frame);
  const auto ray = lens.ray(feature.pixel.cast<double>());
  if (!ray) return std::nullopt;
  const Pose& pose = pose_of(observation.frame);
  const Vector6d step = shutter_of(observation.frame).step_at(feature.pixel.y());
  const Eigen::Vector3d direction = pose.linear() * *ray;
  return Ray{pose.translation() + step.head<3>(), (direction + step.tail<3>().cross(direction)).normalized(),
             kFeatureSigmaPx * feature.scale / lens.calibration().fx};
}

std::optional<Eigen::Vector3d> Reconstruction::intersection_of(
    const std::vector<TrackObservation>& observations) const {
  std::vector<Ray> rays;
  for (const TrackObservation& observation : observations) {
    if (const auto ray = ray_of(observation)) rays.push_back(*ray);
  }
  const auto intersection = rays.size() >= 2 ? intersect(rays) : std::nullopt;
  return intersection ? std::optional(intersection->point) : std::nullopt;
}

double Reconstruction::reprojection_error_px(const TrackObservation& observation,
                                             const Eigen::Vector3d& position) const {
  const int frame = observation.frame;
  const Pixel& observed = feature_of(observation).pixel;
  const auto pixel = shutter_of(frame).project(lens_of(frame), pose_of(frame), position, observed.y());
  return pixel ? (*pixel - observed.cast<double>()).norm() : kInfinity;
}

bool Reconstruction::is_inlier(const TrackObservation& observation, const Eigen::Vector3d& position) const {
  return reprojection_error_px(observation, position) <=
         kMaxErrorSigmas * kFeatureSigmaPx * feature_of(observation).scale;
}

void Reconstruction::update_depth_uncertainty(Track& track) const {
  Eigen::Vector3d sum = Eigen::Vector3d::Zero();
  double weights = 0.0;
  for (const TrackObservation& observation : track.observations) {
    const double weight =
        std::pow(lens_of(observation.frame).calibration().fx / (kFeatureSigmaPx * feature_of(observation).scale), 2);
    sum += weight * (track.position - pose_of(observation.frame).translation()).normalized();
    weights += weight;
  }
  // The information about its depth is the weighted scatter of the directions from which it was observed.
  track.depth_uncertainty =
      weights > 0.0 ? 1.0 / std::sqrt(1.0 + std::max(weights - sum.squaredNorm() / weights, 0.0)) : 1.0;
}

bool Reconstruction::update_range(int keyframe) {
  std::vector<double> ranges;
  for (const int id : track_ids_[keyframe]) {
    if (id >= 0 && tracks_[id].depth_uncertainty < kKnownDepthUncertainty)
      ranges.push_back((tracks_[id].position - pose_of(keyframe).translation()).norm());
  }
  if (ranges.size() < kMinTracksForARange) return false;
  ranges_[keyframe] = median_of(ranges);
  return true;
}

void Reconstruction::adjust(const std::vector<int>& moved, const AdjustOptions& options) {
  std::vector<int> chosen = moved;
  for (const int keyframe : covisible_with(moved.back())) {
    if (!options.finds_sigmas && chosen.size() < moved.size() + kMaxHeldKeyframes &&
        std::find(moved.begin(), moved.end(), keyframe) == moved.end())
      chosen.push_back(keyframe);
  }
  std::vector<int> counts(tracks_.size());
  for (std::size_t i = 0; i < chosen.size(); ++i) {
    for (const int id : track_ids_[chosen[i]]) {
      if (id >= 0 && (i < moved.size() || counts[id] > 0)) ++counts[id];
    }
  }
  std::vector<int> point_of(tracks_.size(), -1);
  std::vector<SurveyFrame*> views;
  std::map<int, std::pair<Pose, Pixel>> before;
  const bool holds_first = chosen.size() == moved.size() && !has_fixed_tracks();
  for (const int keyframe : chosen) {
    SurveyFrame& frame = *views.emplace_back(&frames[keyframe]);
    frame.held = views.size() > moved.size() || (views.size() == 1 && holds_first);
    before[keyframe] = {pose_of(keyframe), frame.crop_shift};
    for (std::size_t i = 0; i < track_ids_[keyframe].size(); ++i) {
      const int id = track_ids_[keyframe][i];
      if (id < 0 || counts[id] < 2) continue;
      const Track& track = tracks_[id];
      if (point_of[id] < 0 && !track.is_fixed) {
        point_of[id] = static_cast<int>(bundle.points.size());
        const bool has_depth = track.depth_uncertainty < kKnownDepthUncertainty;
        const double range = (track.position - pose_of(keyframe).translation()).norm();
        bundle.points.push_back({track.position, has_depth ? range : ranges_[keyframe],
                                 has_depth || options.is_precise ? kNegligibleGuessSigma : 1.0});
      }
      const Feature& feature = features_of(keyframe)[i];
      frame.keypoints.push_back({point_of[id], feature.pixel, feature.scale, track.position.cast<float>()});
    }
  }
  mapping::adjust(views, bundle, options);
  for (int frame = 0; frame < std::ssize(frames); ++frame) {
    const auto old = before.find(references_[frame]);
    if (old == before.end() || old->first == frame) continue;
    const auto& [old_pose, old_shift] = old->second;
    place(frame, pose_of(old->first) * old_pose.inverse() * pose_of(frame), old->first);
    undo_crop_shift(frame, frames[frame].crop_shift + frames[old->first].crop_shift - old_shift);
  }
  for (const auto& [keyframe, old] : before) move_features(keyframe, old.second - frames[keyframe].crop_shift);
  if (!options.holds_rig) lens_ = Lens(bundle.rig.lens());
  for (SurveyFrame* frame : views) frame->keypoints = std::vector<Keypoint>();
  for (std::size_t id = 0; id < tracks_.size(); ++id) {
    if (counts[id] == 0) continue;
    Track& track = tracks_[id];
    if (point_of[id] >= 0) track.position = bundle.points[point_of[id]].position;
    // An observation is judged only if its keyframe took part in the adjustment.
    remove_observations(track, [&](const TrackObservation& observation) {
      return !is_inlier(observation, track.position) &&
             std::find(chosen.begin(), chosen.end(), observation.frame) != chosen.end();
    });
    update_depth_uncertainty(track);
  }
  bundle.points.clear();
  for (const int keyframe : moved) update_range(keyframe);
}

void Reconstruction::triangulate(const TrackObservation& observation) {
  const int id = track_ids_[observation.frame][observation.feature];
  if (id < 0 || tracks_[id].is_fixed) return;
  Track& track = tracks_[id];
  for (std::size_t before = 0; before != track.observations.size();) {
    before = track.observations.size();
    const auto position = intersection_of(track.observations);
    if (position) track.position = *position;
    remove_observations(track, [&](const TrackObservation& each) { return !position || !is_inlier(each, *position); });
  }
  update_depth_uncertainty(track);
}

void Reconstruction::attach_attitudes() {
  std::vector<SurveyFrame*> all;
  all.reserve(frames.size());
  for (SurveyFrame& frame : frames) all.push_back(&frame);
  mapping::attach_attitudes(all, sequence_->states, true, bundle);
}

std::optional<ReportedTurn> Reconstruction::turn_between(int from, int to) const {
  const auto& before = frames[from].attitude;
  const auto& after = frames[to].attitude;
  if (!before || !after) return std::nullopt;
  const Eigen::Matrix3d mount = bundle.rig.body_R_camera();
  return ReportedTurn{(before->tello_R_body * mount).transpose() * after->tello_R_body * mount,
                      std::sqrt((before->sigmas_rad.square() + after->sigmas_rad.square()).sum())};
}

void Reconstruction::drop_pairs() {
  std::vector<bool> can_spare(frames.size());
  for (std::size_t i = 0; i + kKeyframesToConfirmAPair < keyframes_.size(); ++i)
    can_spare[keyframes_[i]] = valid_tracks_of(keyframes_[i]) >= kEnoughValidTracks;
  for (Track& track : tracks_) {
    if (track.observations.size() == 2 && can_spare[track.observations[0].frame] &&
        can_spare[track.observations[1].frame])
      remove_observations(track, [](const TrackObservation& /*observation*/) { return true; });
  }
}

void Reconstruction::transform(double scale, const Pose& motion) {
  for (SurveyFrame& frame : frames) {
    if (auto& pose = frame.world_T_camera) pose = motion * make_pose(pose->linear(), scale * pose->translation());
    frame.velocity << scale * (motion.linear() * frame.velocity.head<3>()).eval(),
        (motion.linear() * frame.velocity.tail<3>()).eval();
    frame.readout_turn = motion.linear() * frame.readout_turn;
    frame.sigma_m *= scale;
    frame.map_sigma_m *= scale;
  }
  for (Track& track : tracks_) track.position = motion * (scale * track.position);
  for (double& range : ranges_) range *= scale;
  for (auto& [id, marker] : bundle.markers)
    marker = Marker(id, marker.size_m, motion * make_pose(marker.world_T_marker.linear(), scale * marker.centre()));
}

FeatureMap Reconstruction::to_map(FeatureMap map) const {
  for (const Track& track : tracks_) {
    std::vector<std::pair<MapPoint, Descriptor>> appearances;
    for (std::size_t i = 0; is_valid(track) && !track.is_fixed && i < track.observations.size(); ++i) {
      const Pose& pose = pose_of(track.observations[i].frame);
      const Feature& feature = feature_of(track.observations[i]);
      const Eigen::Vector3d offset = pose.translation() - track.position;
      const double size =
          -offset.dot(pose.linear().col(2)) * feature.scale / lens_of(track.observations[i].frame).calibration().fx;
      appearances.emplace_back(
          MapPoint{track.position.cast<float>(), offset.normalized().cast<float>(), static_cast<float>(size),
                   static_cast<float>(track.depth_uncertainty * offset.norm()),
                   static_cast<float>(frames[track.observations[i].frame].map_sigma_m)},
          feature.descriptor);
    }
    while (!appearances.empty()) {
      std::vector<Descriptor> descriptors;
      descriptors.reserve(appearances.size());
      for (const auto& appearance : appearances) descriptors.push_back(appearance.second);
      const std::size_t typical = medoid_of(descriptors);
      const MapPoint point = map.points.emplace_back(appearances[typical].first);
      map.descriptors.push_back(descriptors[typical]);
      std::erase_if(appearances, [&](const auto& appearance) {
        return appearance.first.towards_camera.dot(point.towards_camera) > kAlikeCosine &&
               std::max(appearance.first.size, point.size) <= kAlikeSize * std::min(appearance.first.size, point.size);
      });
    }
  }
  shuffle_and_limit(map);
  return map;
}

}  // namespace tellonav::mapping
