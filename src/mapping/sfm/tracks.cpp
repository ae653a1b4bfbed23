#include "mapping/sfm/tracks.h"

#include "localize/observation_model.h"
#include "mapping/bundle_adjustment/attitude.h"
#include "mapping/bundle_adjustment/statistics.h"
#include "mapping/sfm/triangulate.h"

namespace tellonav::mapping {
namespace {

constexpr int kLeastShared = 10;
constexpr std::size_t kMostHeldKeys = 12;
constexpr double kMostErrorSigmas = 3.0;
constexpr double kKnownDoubt = 0.15;
constexpr std::size_t kKeysToTakeUpAPair = 3;
constexpr int kEnoughFirmTracks = 120;

// One descriptor serves for views this much alike.
constexpr float kAlikeCosine = 0.95F;
constexpr float kAlikeSize = 1.3F;

}  // namespace

Tracks::Tracks(const Recording& film, const Rig& rig)
    : bundle{.rig = rig}, film_(&film), lens_(rig.lens()), track_ids_(film.views.size()), ranges_(film.views.size()) {
  for (const Recording::View& view : film.views)
    frames.push_back({.detections = view.detections, .time_s = view.time_s});
}

const Track* Tracks::track_of(const TrackObservation& seen) const {
  const int id = track_ids_[seen.frame][seen.feature];
  return id >= 0 ? &tracks_[id] : nullptr;
}

double Tracks::usual_range() const {
  std::vector<double> ranges;
  ranges.reserve(keys_.size());
  for (const int key : keys_) ranges.push_back(ranges_[key]);
  return median_of(ranges);
}

int Tracks::firm_tracks_of(int key) const {
  const std::vector<int>& ids = track_ids_[key];
  return static_cast<int>(
      std::count_if(ids.begin(), ids.end(), [&](int id) { return id >= 0 && tracks_[id].is_valid(); }));
}

std::vector<int> Tracks::company_of(int key) const {
  std::vector<int> shared(frames.size());
  for (const int id : track_ids_[key]) {
    for (std::size_t i = 0; id >= 0 && i < tracks_[id].seen.size(); ++i) ++shared[tracks_[id].seen[i].frame];
  }
  std::vector<int> company = keys_;
  std::erase_if(company, [&](int other) { return other != key && shared[other] < kLeastShared; });
  std::sort(company.begin(), company.end(), [&](int a, int b) { return shared[a] > shared[b]; });
  return company;
}

void Tracks::add_key(int frame, double range) {
  keys_.push_back(frame);
  track_ids_[frame].assign(features_of(frame).size(), -1);
  ranges_[frame] = range;
}

void Tracks::join(const TrackObservation& old, const TrackObservation& fresh, const Eigen::Vector3d& position) {
  int& id = track_ids_[old.frame][old.feature];
  if (id < 0) {
    id = static_cast<int>(tracks_.size());
    tracks_.push_back({{old}, position});
  }
  const int other = track_ids_[fresh.frame][fresh.feature];
  if (other == id) return;
  Track& track = tracks_[id];
  if (track.doubt > kKnownDoubt) track.position = position;
  for (const TrackObservation& seen : other >= 0 ? std::exchange(tracks_[other].seen, {}) : std::vector{fresh}) {
    const bool is_second = std::any_of(track.seen.begin(), track.seen.end(),
                                       [&](const TrackObservation& s) { return s.frame == seen.frame; });
    track_ids_[seen.frame][seen.feature] = is_second ? -1 : id;
    if (!is_second) track.seen.push_back(seen);
  }
  forget(track, [](const TrackObservation& /*seen*/) { return false; });
}

void Tracks::forget(Track& track, const std::function<bool(const TrackObservation&)>& is_wrong) {
  std::erase_if(track.seen, [&](const TrackObservation& seen) {
    if (!is_wrong(seen)) return false;
    track_ids_[seen.frame][seen.feature] = -1;
    return true;
  });
  if (track.seen.size() == 1) forget(track, [](const TrackObservation& /*seen*/) { return true; });
}

double Tracks::error_sigmas(const TrackObservation& seen, const Eigen::Vector3d& position) const {
  const Feature& feature = feature_of(seen);
  const Pose& pose = pose_of(seen.frame);
  const Eigen::Vector3d offset = position - pose.translation();
  const Vector6d motion = step_at(seen.frame, feature.pixel);
  const auto pixel =
      lens_.project(pose.linear().transpose() * (offset - motion.head<3>() - motion.tail<3>().cross(offset)));
  return pixel ? (*pixel - feature.pixel.cast<double>()).norm() / (kFeatureSigmaPx * feature.scale) : kInfinity;
}

void Tracks::find_doubt(Track& track) const {
  Eigen::Vector3d sum = Eigen::Vector3d::Zero();
  double weights = 0.0;
  for (const TrackObservation& seen : track.seen) {
    const double weight = std::pow(lens_.calibration().fx / (kFeatureSigmaPx * feature_of(seen).scale), 2);
    sum += weight * (track.position - pose_of(seen.frame).translation()).normalized();
    weights += weight;
  }
  // The weighted scatter of the directions from which it was seen.
  track.doubt = weights > 0.0 ? 1.0 / std::sqrt(1.0 + std::max(weights - sum.squaredNorm() / weights, 0.0)) : 1.0;
}

void Tracks::find_range(int key) {
  std::vector<double> ranges;
  for (const int id : track_ids_[key]) {
    if (id >= 0 && tracks_[id].doubt < kKnownDoubt)
      ranges.push_back((tracks_[id].position - pose_of(key).translation()).norm());
  }
  if (ranges.size() >= 20) ranges_[key] = median_of(ranges);
}

void Tracks::adjust(const std::vector<int>& moved, const AdjustOptions& options) {
  std::vector<int> chosen = moved;
  for (const int key : company_of(moved.back())) {
    if (chosen.size() < moved.size() + kMostHeldKeys && std::find(moved.begin(), moved.end(), key) == moved.end())
      chosen.push_back(key);
  }
  std::vector<int> counts(tracks_.size());
  for (std::size_t i = 0; i < chosen.size(); ++i) {
    for (const int id : track_ids_[chosen[i]]) {
      if (id >= 0 && (i < moved.size() || counts[id] > 0)) ++counts[id];
    }
  }
  std::vector<int> point_of(tracks_.size(), -1);
  std::vector<SurveyFrame*> views;
  for (const int key : chosen) {
    SurveyFrame& frame = *views.emplace_back(&frames[key]);
    frame.held = views.size() > moved.size() || (views.size() == 1 && chosen.size() == moved.size());
    for (std::size_t i = 0; i < track_ids_[key].size(); ++i) {
      const int id = track_ids_[key][i];
      if (id < 0 || counts[id] < 2) continue;
      const Track& track = tracks_[id];
      if (point_of[id] < 0) {
        point_of[id] = static_cast<int>(bundle.points.size());
        const double range = (track.position - pose_of(key).translation()).norm();
        bundle.points.push_back({track.position, track.doubt < kKnownDoubt ? range : ranges_[key]});
      }
      frame.spots.push_back({point_of[id], features_of(key)[i].pixel, features_of(key)[i].scale});
    }
  }
  mapping::adjust(views, bundle, options);
  if (!options.holds_rig) lens_ = Lens(bundle.rig.lens());
  for (SurveyFrame* frame : views) frame->spots = std::vector<Keypoint>();
  for (std::size_t id = 0; id < tracks_.size(); ++id) {
    if (counts[id] == 0) continue;
    Track& track = tracks_[id];
    if (point_of[id] >= 0) track.position = bundle.points[point_of[id]].position;
    // A key frame that took no part has had no say.
    forget(track, [&](const TrackObservation& seen) {
      return error_sigmas(seen, track.position) > kMostErrorSigmas &&
             std::find(chosen.begin(), chosen.end(), seen.frame) != chosen.end();
    });
    find_doubt(track);
  }
  bundle.points.clear();
  for (const int key : moved) find_range(key);
}

void Tracks::attach_attitudes() {
  std::vector<SurveyFrame*> all;
  all.reserve(frames.size());
  for (SurveyFrame& frame : frames) all.push_back(&frame);
  mapping::attach_attitudes(all, film_->states, true, bundle.rig);
}

std::optional<Eigen::Matrix3d> Tracks::turn_between(int from, int to) const {
  const auto& before = frames[from].attitude;
  const auto& after = frames[to].attitude;
  if (!before || !after) return std::nullopt;
  const Eigen::Matrix3d mount = bundle.rig.body_R_camera();
  return (before->tello_R_body * mount).transpose() * after->tello_R_body * mount;
}

void Tracks::drop_pairs() {
  std::vector<bool> can_spare(frames.size());
  for (std::size_t i = 0; i + kKeysToTakeUpAPair < keys_.size(); ++i)
    can_spare[keys_[i]] = firm_tracks_of(keys_[i]) >= kEnoughFirmTracks;
  for (Track& track : tracks_) {
    if (track.seen.size() == 2 && can_spare[track.seen[0].frame] && can_spare[track.seen[1].frame])
      forget(track, [](const TrackObservation& /*seen*/) { return true; });
  }
}

void Tracks::transform(double scale, const Pose& motion) {
  for (SurveyFrame& frame : frames) {
    if (auto& pose = frame.world_T_camera) pose = motion * make_pose(pose->linear(), scale * pose->translation());
    frame.velocity << scale * (motion.linear() * frame.velocity.head<3>()).eval(),
        (motion.linear() * frame.velocity.tail<3>()).eval();
    frame.sigma_m *= scale;
    frame.map_sigma_m *= scale;
  }
  for (Track& track : tracks_) track.position = motion * (scale * track.position);
  for (double& range : ranges_) range *= scale;
  for (auto& [id, marker] : bundle.markers)
    marker = Marker(id, marker.size_m, motion * make_pose(marker.world_T_marker.linear(), scale * marker.centre()));
}

FeatureMap Tracks::to_map() const {
  FeatureMap map;
  for (const Track& track : tracks_) {
    std::vector<std::pair<MapPoint, Descriptor>> looks;
    for (std::size_t i = 0; track.is_valid() && i < track.seen.size(); ++i) {
      const Pose& pose = pose_of(track.seen[i].frame);
      const Feature& feature = feature_of(track.seen[i]);
      const Eigen::Vector3d offset = pose.translation() - track.position;
      const double size = -offset.dot(pose.linear().col(2)) * feature.scale / lens_.calibration().fx;
      looks.emplace_back(MapPoint{track.position.cast<float>(), offset.normalized().cast<float>(),
                                  static_cast<float>(size), static_cast<float>(track.doubt * offset.norm())},
                         feature.descriptor);
    }
    while (!looks.empty()) {
      std::vector<Descriptor> descriptors;
      descriptors.reserve(looks.size());
      for (const auto& look : looks) descriptors.push_back(look.second);
      const std::size_t typical = most_typical(descriptors);
      const MapPoint point = map.points.emplace_back(looks[typical].first);
      map.descriptors.push_back(descriptors[typical]);
      std::erase_if(looks, [&](const auto& look) {
        return look.first.towards_camera.dot(point.towards_camera) > kAlikeCosine &&
               std::max(look.first.size, point.size) <= kAlikeSize * std::min(look.first.size, point.size);
      });
    }
  }
  shuffle_and_limit(map);
  return map;
}

}  // namespace tellonav::mapping
