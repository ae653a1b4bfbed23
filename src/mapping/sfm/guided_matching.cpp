#include "mapping/sfm/guided_matching.h"

#include "landmarks/features/descriptor_matcher.h"
#include "landmarks/features/keypoint_grid.h"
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
constexpr float kCellsAcross = 24.0F;

// A feature is repetitive if more than kMaxLookAlikes others, within this share of the frame's width, look like it.
constexpr float kRepetitionReach = 0.2F;
constexpr int kMaxBitsOfALookAlike = 50;
constexpr int kMaxLookAlikes = 1;

/// A frame's keypoints, in one grid for each pyramid level.
std::map<float, KeypointGrid> grids_by_scale(const std::vector<Feature>& features, int width_px) {
  std::map<float, KeypointGrid> grids;
  for (const Feature& feature : features) {
    const auto [entry, is_new] = grids.try_emplace(feature.scale, static_cast<float>(width_px) / kCellsAcross);
    if (is_new) entry->second.fill(features, feature.scale);
  }
  return grids;
}

class EpipolarSearch {
 public:
  EpipolarSearch(const Reconstruction& model, int frame, const Pose& world_T_camera, float reach, int max_segments)
      : model_(&model),
        features_(&model.features_of(frame)),
        lens_(&model.lens_of(frame)),
        shutter_(model.shutter_of(frame)),
        grids_(grids_by_scale(*features_, lens_->calibration().width)),
        centre_(world_T_camera.translation()),
        camera_R_world_(world_T_camera.linear().transpose()),
        reach_px_(reach * static_cast<float>(lens_->calibration().width)),
        max_segments_(max_segments),
        best_(features_->size(), {kDescriptorBits, {}}) {}

  void look_for(const TrackObservation& old, const Eigen::Vector3d& position, double depth_uncertainty) {
    const Calibration& camera = lens_->calibration();
    const int segments = std::max(1, static_cast<int>(std::ceil(depth_uncertainty * max_segments_)));
    const auto expected = lens_->project(camera_R_world_ * (position - centre_));
    const bool is_near_view = expected && std::abs(expected->y() - camera.cy) <= 2.0 * camera.height;
    // A long line may cross the view even if the expected position is far outside it.
    if (!is_near_view && segments == 1) return;
    const double row = is_near_view ? expected->y() : camera.cy;

    // With its inverse depth in the keyframe multiplied by w, the point lies in the direction ray + w * baseline.
    const Eigen::Vector3d from = model_->pose_of(old.frame).translation();
    const Eigen::Vector3d ray = position - from;
    const Eigen::Vector3d baseline = from - centre_;
    const auto pixel_at = [&](double w) {
      const Eigen::Vector3d offset = ray + w * baseline;
      return lens_->project(camera_R_world_ * (offset + shutter_.displacement(row, offset, w)));
    };
    const Feature& wanted = model_->feature_of(old);
    const double size = wanted.scale * ray.norm() * camera.fx / model_->lens_of(old.frame).calibration().fx;
    const double min_w = std::max(1.0 - kDepthSigmasEachWay * depth_uncertainty, kMinInverseDepth);
    const double max_w = 1.0 + kDepthSigmasEachWay * depth_uncertainty;

    DescriptorMatcher matcher(wanted.descriptor, kEpipolarMatch);
    double found_w = 1.0;
    auto near = pixel_at(min_w);
    for (int i = 0; i < segments; ++i) {
      const double far_w = min_w + (max_w - min_w) * i / segments;
      const double near_w = min_w + (max_w - min_w) * (i + 1) / segments;
      const auto far = std::exchange(near, pixel_at(near_w));
      if (!far || !near) continue;
      const auto scale = static_cast<float>(size / (ray + std::clamp(1.0, far_w, near_w) * baseline).norm());
      const float reach_px = reach_px_ + 1.2F * scale;
      const auto share = search_segment(far->cast<float>(), near->cast<float>(), scale, reach_px, matcher);
      // A line that is short beside the reach says nothing about the depth.
      if (share)
        found_w =
            segments * (*near - *far).norm() > 4.0 * reach_px ? std::max(std::lerp(far_w, near_w, *share), 0.1) : 1.0;
    }
    if (!matcher.has_match()) return;
    const int score = matcher.distance() - (model_->track_of(old) != nullptr ? kBonusBitsOfATrack : 0);
    const auto found = static_cast<int>(matcher.best());
    if (score < best_[found].first)
      best_[found] = {score, {old, found, position, depth_uncertainty, from + ray / found_w}};
  }

  std::vector<TrackMatch> result() const {
    std::vector<TrackMatch> matches;
    for (const auto& [score, match] : best_) {
      if (score < kDescriptorBits) matches.push_back(match);
    }
    std::stable_sort(matches.begin(), matches.end(),
                     [](const auto& a, const auto& b) { return a.depth_uncertainty < b.depth_uncertainty; });
    return matches;
  }

 private:
  /// Offers the matcher each keypoint of about this scale that is near a line segment. If one of them is the best so
  /// far, returns how far along the segment it lies, from 0 to 1.
  std::optional<double> search_segment(const Pixel& start, const Pixel& end, float scale, float reach_px,
                                       DescriptorMatcher& matcher) const {
    std::optional<double> found_at;
    const Pixel line = end - start;
    const float per_length = 1.0F / (line.squaredNorm() + 1e-6F);
    const auto offer = [&](const KeypointGrid::Entry& entry) {
      const float share = std::clamp((entry.pixel - start).dot(line) * per_length, 0.0F, 1.0F);
      if ((start + share * line - entry.pixel).squaredNorm() > reach_px * reach_px) return;
      const Feature& feature = (*features_)[entry.feature];
      const auto is_other = [&](std::uint32_t best) { return is_other_corner(feature, (*features_)[best]); };
      if (matcher.offer(entry.feature, feature.descriptor, is_other)) found_at = share;
    };
    const Pixel size(lens_->calibration().width, lens_->calibration().height);
    const Pixel low = (start.cwiseMin(end).array() - reach_px).max(0.0F);
    const Pixel high = (start.cwiseMax(end).array() + reach_px).min(size.array());
    if (!(low.array() <= high.array()).all()) return found_at;
    for (auto level = grids_.lower_bound(scale / kMaxScaleRatio);
         level != grids_.end() && level->first <= scale * kMaxScaleRatio; ++level)
      level->second.for_each_near(low, high, offer);
    return found_at;
  }

  const Reconstruction* model_;
  const std::vector<Feature>* features_;
  const Lens* lens_;
  RollingShutter shutter_;
  std::map<float, KeypointGrid> grids_;
  Eigen::Vector3d centre_;
  Eigen::Matrix3d camera_R_world_;
  float reach_px_;
  int max_segments_;
  std::vector<std::pair<int, TrackMatch>> best_;  // For each of the frame's features: the lowest score, and its match.
};

}  // namespace

void drop_repetitive_features(Recording::View& view, Size size) {
  const std::vector<Feature>& features = view.features;
  const std::map<float, KeypointGrid> grids = grids_by_scale(features, size.width);
  const float reach_px = kRepetitionReach * static_cast<float>(size.width);
  std::vector<Feature> kept;
  std::vector<KeypointPatch> kept_patches;
  for (std::size_t i = 0; i < features.size(); ++i) {
    const Feature& feature = features[i];
    int look_alikes = 0;
    const auto compare = [&](const KeypointGrid::Entry& other) {
      look_alikes += static_cast<int>((other.pixel - feature.pixel).norm() > 4.0F * feature.scale &&
                                      bounded_distance(features[other.feature].descriptor, feature.descriptor,
                                                       kMaxBitsOfALookAlike) <= kMaxBitsOfALookAlike);
    };
    grids.at(feature.scale).for_each_near(feature.pixel.array() - reach_px, feature.pixel.array() + reach_px, compare);
    if (look_alikes > kMaxLookAlikes) continue;
    kept.push_back(feature);
    if (i < view.patches.size()) kept_patches.push_back(view.patches[i]);
  }
  view.features = kept;
  view.patches = kept_patches;
}

std::vector<TrackMatch> match_tracks(const Reconstruction& model, int frame, const Pose& world_T_camera,
                                     const std::vector<int>& keyframes, float reach, int max_segments) {
  EpipolarSearch search(model, frame, world_T_camera, reach, max_segments);
  std::vector<bool> tried(model.all().size());
  for (std::size_t k = 0; k < keyframes.size(); ++k) {
    for (TrackObservation old{keyframes[k], 0}; old.feature < std::ssize(model.features_of(old.frame)); ++old.feature) {
      if (const Track* track = model.track_of(old)) {
        if (!tried[model.index_of(*track)]) search.look_for(old, track->position, track->depth_uncertainty);
        tried[model.index_of(*track)] = true;
      } else if (const auto ray = k < kKeyframesForNewTracks ? model.ray_of(old) : std::nullopt) {
        search.look_for(old, ray->from + model.range_of(old.frame) * ray->direction, 1.0);
      }
    }
  }
  return search.result();
}

}  // namespace tellonav::mapping
