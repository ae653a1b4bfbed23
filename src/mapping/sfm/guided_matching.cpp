#include "mapping/sfm/guided_matching.h"

#include "mapping/sfm/two_view.h"

namespace tellonav::mapping {
namespace {

constexpr double kDepthSigmasEachWay = 2.5;  // This covers 98.8 % of a normal distribution.

// The other values are guesses.
constexpr double kMinInverseDepth = 0.02;          // As a share of the expected one: up to 50 times as far.
constexpr std::size_t kKeyframesForNewTracks = 3;  // In the later keyframes, only features with a track are matched.
constexpr MatchCriteria kEpipolarMatch{64, 80};
constexpr int kBonusBitsOfATrack = 12;   // So that a corner keeps its track, and does not get a second one.
constexpr float kMaxScaleRatio = 1.35F;  // A little over one step of the pyramid, which is 1.2.
constexpr int kCellsAcross = 24;
constexpr float kWideReachPx = 16.0F;  // Beyond it, a keypoint's descriptor rejects it more often than its place does.

// A feature is repetitive if more than kMaxLookAlikes others, within this share of the frame's width, look like it.
constexpr float kRepetitionReach = 0.2F;
constexpr int kMaxBitsOfALookAlike = 50;
constexpr int kMaxLookAlikes = 1;

/// A frame's keypoints, in one grid for each pyramid level.
std::vector<std::pair<float, KeypointGrid>> grids_by_scale(const std::vector<Feature>& features, Size size) {
  std::vector<std::pair<float, KeypointGrid>> grids;
  const float cell_px = static_cast<float>(std::max(size.width, size.height)) / kCellsAcross;
  for (const Feature& feature : features) {
    if (std::none_of(grids.rbegin(), grids.rend(), [&](const auto& grid) { return grid.first == feature.scale; }))
      grids.emplace_back(feature.scale, KeypointGrid(cell_px, kCellsAcross)).second.fill(features, feature.scale);
  }
  return grids;
}

ShutterMotion in_camera_axes(const Reconstruction& model, int frame, const Pose& world_T_camera) {
  const ShutterMotion motion = model.frames[frame].shutter_motion(model.bundle.rig.readout_s());
  return (world_T_camera.linear().transpose() * motion.reshaped(3, 2)).reshaped();
}

}  // namespace

EpipolarSearch::EpipolarSearch(const Reconstruction& model, int frame, const Pose& world_T_camera, float reach,
                               int max_segments)
    : model_(&model),
      features_(&model.features_of(frame)),
      lens_(&model.lens_of(frame)),
      shutter_(in_camera_axes(model, frame, world_T_camera), lens_->calibration().height),
      grids_(grids_by_scale(*features_, {lens_->calibration().width, lens_->calibration().height})),
      centre_(world_T_camera.translation()),
      camera_R_world_(world_T_camera.linear().transpose()),
      size_px_(lens_->calibration().width, lens_->calibration().height),
      reach_px_(reach * size_px_.x()),
      max_segments_(max_segments),
      best_(features_->size(), {kDescriptorBits, {}}) {}

[[gnu::flatten]] std::optional<float> EpipolarSearch::search_segment(const Pixel& start, const Pixel& end, float scale,
                                                                     float reach_px, DescriptorMatcher& matcher) const {
  std::optional<float> found_at;
  const Pixel low = (start.cwiseMin(end).array() - reach_px).max(0.0F);
  const Pixel high = (start.cwiseMax(end).array() + reach_px).min(size_px_.array());
  if (grids_.empty() || !(low.x() <= high.x() && low.y() <= high.y())) return found_at;
  const Pixel line = end - start;
  const float per_length = 1.0F / (line.squaredNorm() + 1e-6F);
  const Feature* features = features_->data();
  const bool is_wide = reach_px > kWideReachPx;
  const auto offer = [&](const KeypointGrid::Entry& entry) {
    const Feature& feature = features[entry.feature];
    if (is_wide && !matcher.could_matter(feature.descriptor)) return;
    const float share = std::clamp((entry.pixel - start).dot(line) * per_length, 0.0F, 1.0F);
    if ((start + share * line - entry.pixel).squaredNorm() > reach_px * reach_px) return;
    const auto is_other = [&](std::uint32_t best) { return is_other_corner(feature, features[best]); };
    if (matcher.offer(entry.feature, feature.descriptor, is_other)) found_at = share;
  };
  const KeypointGrid::Cells cells = grids_[0].second.cells_of(low, high);
  const float least = scale / kMaxScaleRatio;
  const float most = scale * kMaxScaleRatio;
  for (const auto& [level_scale, grid] : grids_) {
    if (level_scale >= least && level_scale <= most) grid.for_each_in(cells, offer);
  }
  return found_at;
}

void EpipolarSearch::look_for(const TrackObservation& old, const Eigen::Vector3d& position, double depth_uncertainty) {
  const Calibration& camera = lens_->calibration();
  const int segments = std::min(1 + static_cast<int>(depth_uncertainty * max_segments_), max_segments_);
  const Eigen::Vector3d in_camera = camera_R_world_ * (position - centre_);
  const auto expected = lens_->project(in_camera);
  const bool is_near_view = expected && std::abs(expected->y() - camera.cy) <= 2.0 * camera.height;
  // A long line may cross the view even if the expected position is far outside it.
  if (!is_near_view && segments == 1) return;
  const double row = is_near_view ? expected->y() : camera.cy;

  // With its inverse depth in the keyframe multiplied by w, the point lies in the direction ray + w * baseline.
  const Eigen::Vector3d from = model_->pose_of(old.frame).translation();
  Eigen::Vector3d baseline = camera_R_world_ * (from - centre_);
  Eigen::Vector3d ray = in_camera - baseline;
  ray += shutter_.displacement(row, ray, 0.0);
  baseline += shutter_.displacement(row, baseline, 1.0);
  const Feature& wanted = model_->feature_of(old);
  const double size = wanted.scale * ray.norm() * camera.fx / model_->lens_of(old.frame).calibration().fx;
  const auto pixel_at = [&](double w) { return lens_->project(ray + w * baseline); };
  const double min_w = std::max(1.0 - kDepthSigmasEachWay * depth_uncertainty, kMinInverseDepth);
  const double max_w = 1.0 + kDepthSigmasEachWay * depth_uncertainty;
  auto near = pixel_at(min_w);

  DescriptorMatcher matcher(wanted.descriptor, kEpipolarMatch);
  double found_w = 1.0;
  const double step_w = (max_w - min_w) / segments;
  for (int i = 0; i < segments; ++i) {
    const double far_w = min_w + step_w * i;
    const double near_w = far_w + step_w;
    const auto far = std::exchange(near, pixel_at(near_w));
    if (!far || !near) continue;
    const auto scale = static_cast<float>(size / (ray + std::clamp(1.0, far_w, near_w) * baseline).norm());
    const float reach_px = reach_px_ + 1.2F * scale;
    const auto share = search_segment(far->cast<float>(), near->cast<float>(), scale, reach_px, matcher);
    // A line that is short beside the reach says nothing about the depth.
    if (share)
      found_w = segments * (*near - *far).norm() > 4.0 * reach_px ? std::max(far_w + *share * step_w, 0.1) : 1.0;
  }
  if (!matcher.has_match()) return;
  const int score = matcher.distance() - (model_->track_of(old) != nullptr ? kBonusBitsOfATrack : 0);
  const auto found = static_cast<int>(matcher.best());
  if (score < best_[found].first)
    best_[found] = {score, {old, found, position, depth_uncertainty, from + (position - from) / found_w}};
}

EpipolarSearch& EpipolarSearch::look_for_tracks(const std::vector<int>& keyframes) {
  std::vector<std::uint8_t> tried(model_->all().size());
  for (const int keyframe : keyframes) {
    const std::vector<int>& ids = model_->track_ids_of(keyframe);
    for (int feature = 0; feature < std::ssize(ids); ++feature) {
      if (ids[feature] < 0 || std::exchange(tried[ids[feature]], 1) != 0) continue;
      const Track& track = model_->all()[ids[feature]];
      look_for({keyframe, feature}, track.position, track.depth_uncertainty);
    }
  }
  return *this;
}

EpipolarSearch& EpipolarSearch::look_for_others(const std::vector<int>& keyframes) {
  for (const int keyframe : std::span(keyframes).first(std::min(keyframes.size(), kKeyframesForNewTracks))) {
    const std::vector<int>& ids = model_->track_ids_of(keyframe);
    for (int feature = 0; feature < std::ssize(ids); ++feature) {
      if (const auto ray = ids[feature] < 0 ? model_->ray_of({keyframe, feature}) : std::nullopt)
        look_for({keyframe, feature}, ray->from + model_->range_of(keyframe) * ray->direction, 1.0);
    }
  }
  return *this;
}

std::vector<TrackMatch> EpipolarSearch::matches() const {
  std::vector<const TrackMatch*> found;
  for (const auto& [score, match] : best_) {
    if (score < kDescriptorBits) found.push_back(&match);
  }
  std::stable_sort(found.begin(), found.end(),
                   [](const auto* a, const auto* b) { return a->depth_uncertainty < b->depth_uncertainty; });
  std::vector<TrackMatch> sorted;
  sorted.reserve(found.size());
  for (const TrackMatch* match : found) sorted.push_back(*match);
  return sorted;
}

void drop_repetitive_features(Recording::View& view, Size size) {
  const std::vector<Feature>& features = view.features;
  const auto grids = grids_by_scale(features, size);
  const float reach_px = kRepetitionReach * static_cast<float>(size.width);
  std::vector<Feature> kept;
  std::vector<KeypointPatch> kept_patches;
  for (std::size_t i = 0; i < features.size(); ++i) {
    const Feature& feature = features[i];
    int look_alikes = 0;
    const auto compare = [&](const KeypointGrid::Entry& other) {
      look_alikes += static_cast<int>(bounded_distance(features[other.feature].descriptor, feature.descriptor,
                                                       kMaxBitsOfALookAlike) <= kMaxBitsOfALookAlike &&
                                      (other.pixel - feature.pixel).norm() > 4.0F * feature.scale);
    };
    std::find_if(grids.begin(), grids.end(), [&](const auto& grid) {
      return grid.first == feature.scale;
    })->second.for_each_near(feature.pixel.array() - reach_px, feature.pixel.array() + reach_px, compare);
    if (look_alikes > kMaxLookAlikes) continue;
    kept.push_back(feature);
    if (i < view.patches.size()) kept_patches.push_back(view.patches[i]);
  }
  view.features = kept;
  view.patches = kept_patches;
}

std::vector<TrackMatch> match_tracks(const Reconstruction& model, int frame, const Pose& world_T_camera,
                                     const std::vector<int>& keyframes, float reach, int max_segments) {
  return EpipolarSearch(model, frame, world_T_camera, reach, max_segments)
      .look_for_tracks(keyframes)
      .look_for_others(keyframes)
      .matches();
}

}  // namespace tellonav::mapping
