#include "mapping/sfm/track_matcher.h"

namespace tellonav::mapping {
namespace {

constexpr int kGridRows = 12;
constexpr std::size_t kKeysForNewTracks = 3;  // The first of the keys. Of the rest, only tracks are tried.
constexpr double kDoubtsEachWay = 2.5;
constexpr int kMostBits = 64;
constexpr int kMostBitsInAHalf = 46;  // Of a match or its rival.
constexpr int kMostPercentOfRival = 80;
constexpr int kBonusBitsOfATrack = 12;  // So that a corner keeps its track, and gets no second.
constexpr float kMostScaleRatio = 1.35F;

constexpr float kRepeatReach = 0.2F;  // Of the width.
constexpr int kMostBitsOfATwin = 50;
constexpr int kMostTwins = 1;

/// A frame's features by scale, row and column.
class FeatureGrid {
 public:
  struct Entry {
    Descriptor descriptor;
    Pixel pixel;
    int index;
  };

  FeatureGrid(const std::vector<Feature>& features, int height_px)
      : rows_per_px_(kGridRows / static_cast<float>(height_px)) {
    for (int i = 0; i < std::ssize(features); ++i)
      levels_[features[i].scale]
          .at(row_of(features[i].pixel))
          .push_back({features[i].descriptor, features[i].pixel, i});
    for (auto& level : levels_) {
      for (std::vector<Entry>& row : level.second)
        std::sort(row.begin(), row.end(), [](const Entry& a, const Entry& b) { return a.pixel.x() < b.pixel.x(); });
    }
  }

  /// Those in a box, and some just above and below it, whose scale is within a `ratio` of this one.
  template <typename Visit>
  void for_each_in(const Pixel& low, const Pixel& high, float scale, float ratio, Visit visit) const {
    for (auto level = levels_.lower_bound(scale / ratio); level != levels_.end() && level->first <= scale * ratio;
         ++level) {
      for (int y = row_of(low), last = row_of(high); y <= last; ++y) {
        const std::vector<Entry>& row = level->second.at(y);
        auto at =
            std::partition_point(row.begin(), row.end(), [&](const Entry& entry) { return entry.pixel.x() < low.x(); });
        for (; at != row.end() && at->pixel.x() <= high.x(); ++at) visit(*at);
      }
    }
  }

 private:
  int row_of(const Pixel& pixel) const {
    return static_cast<int>(std::clamp(pixel.y() * rows_per_px_, 0.0F, kGridRows - 1.0F));
  }

  float rows_per_px_;
  std::map<float, std::array<std::vector<Entry>, kGridRows>> levels_;
};

class TrackMatcher {
 public:
  TrackMatcher(const Tracks& tracks, int frame, const Pose& world_T_camera, float reach_px)
      : tracks_(&tracks),
        frame_(frame),
        features_(&tracks.features_of(frame)),
        grid_(*features_, tracks.lens().calibration().height),
        camera_T_world_(world_T_camera.inverse()),
        reach_px_(reach_px),
        best_(features_->size(), {kMostBits + 1, {}}) {}

  void look_for(const TrackObservation& old, const Eigen::Vector3d& position, double doubt) {
    const Feature& wanted = tracks_->feature_of(old);
    const Eigen::Vector3d from = tracks_->pose_of(old.frame).translation();
    // At `nearness` times its inverse distance from the key frame, it lies towards ray + nearness * baseline.
    const Eigen::Vector3d baseline = camera_T_world_ * from;
    const auto unshorn = tracks_->lens().project(camera_T_world_ * position);
    const Calibration& camera = tracks_->lens().calibration();
    if (!unshorn || std::abs(unshorn->y() - camera.cy) > 2.0 * camera.height) return;
    const Eigen::Vector3d turn = tracks_->step_at(frame_, unshorn->cast<float>()).tail<3>();
    const Eigen::Vector3d ray = camera_T_world_.linear() * (position - from - turn.cross(position - from));
    const double least = std::max(1.0 - kDoubtsEachWay * doubt, 0.02);
    const double most = 1.0 + kDoubtsEachWay * doubt;
    const auto far = tracks_->lens().project(ray + least * baseline);
    const auto near = tracks_->lens().project(ray + most * baseline);
    if (!far || !near) return;
    const Pixel start = far->cast<float>();
    const Pixel line = (*near - *far).cast<float>();
    const float scale = wanted.scale * static_cast<float>(ray.norm() / (ray + baseline).norm());
    const float reach_px = reach_px_ + 1.2F * scale;

    int fewest = 256;
    int rival = 256;
    int found = 0;
    float along = 0.0F;
    const float per_length = 1.0F / (line.squaredNorm() + 1e-6F);
    const auto compare = [&](const FeatureGrid::Entry& entry) {
      const float share = std::clamp((entry.pixel - start).dot(line) * per_length, 0.0F, 1.0F);
      if ((start + share * line - entry.pixel).squaredNorm() > reach_px * reach_px) return;
      int bits = half_distance(wanted.descriptor, entry.descriptor, 0);
      if (bits > kMostBitsInAHalf) return;
      bits += half_distance(wanted.descriptor, entry.descriptor, 4);
      // The same corner at another scale is no rival.
      if ((entry.pixel - (*features_)[found].pixel).squaredNorm() > 9.0F * scale * scale)
        rival = std::min(rival, std::max(bits, fewest));
      if (bits < fewest) std::tie(fewest, found, along) = std::tuple(bits, entry.index, share);
    };
    grid_.for_each_in(start.cwiseMin(start + line).array() - reach_px, start.cwiseMax(start + line).array() + reach_px,
                      scale, kMostScaleRatio, compare);
    if (fewest > kMostBits || 100 * fewest > kMostPercentOfRival * rival) return;
    const int score = fewest - (tracks_->track_of(old) != nullptr ? kBonusBitsOfATrack : 0);
    if (score >= best_[found].first) return;
    const double nearness = line.norm() > 4.0F * reach_px ? std::max(std::lerp(least, most, 1.0 * along), 0.1) : 1.0;
    best_[found] = {score, {old, found, position, doubt, from + (position - from) / nearness}};
  }

  std::vector<TrackMatch> result() const {
    std::vector<TrackMatch> matches;
    for (const auto& [score, match] : best_) {
      if (score <= kMostBits) matches.push_back(match);
    }
    std::stable_sort(matches.begin(), matches.end(), [](const auto& a, const auto& b) { return a.doubt < b.doubt; });
    return matches;
  }

 private:
  const Tracks* tracks_;
  int frame_;
  const std::vector<Feature>* features_;
  FeatureGrid grid_;
  Pose camera_T_world_;
  float reach_px_;
  std::vector<std::pair<int, TrackMatch>> best_;  // By feature, with its score.
};

}  // namespace

void drop_repeats(std::vector<Feature>& features, Size size) {
  const FeatureGrid grid(features, size.height);
  const float reach_px = kRepeatReach * static_cast<float>(size.width);
  std::vector<Feature> kept;
  for (const Feature& feature : features) {
    int twins = 0;
    const auto compare = [&](const FeatureGrid::Entry& other) {
      twins += static_cast<int>((other.pixel - feature.pixel).norm() > 4.0F * feature.scale &&
                                bits_apart(other.descriptor, feature.descriptor) <= kMostBitsOfATwin);
    };
    grid.for_each_in(feature.pixel.array() - reach_px, feature.pixel.array() + reach_px, feature.scale, 1.0F, compare);
    if (twins <= kMostTwins) kept.push_back(feature);
  }
  features = kept;
}

std::vector<TrackMatch> match_tracks(const Tracks& tracks, int frame, const Pose& world_T_camera,
                                     const std::vector<int>& keys, float reach_px) {
  TrackMatcher matcher(tracks, frame, world_T_camera, reach_px);
  std::vector<bool> tried(tracks.all().size());
  for (std::size_t k = 0; k < keys.size(); ++k) {
    for (TrackObservation old{keys[k], 0}; old.feature < std::ssize(tracks.features_of(old.frame)); ++old.feature) {
      if (const Track* track = tracks.track_of(old)) {
        if (!tried[tracks.index_of(*track)]) matcher.look_for(old, track->position, track->doubt);
        tried[tracks.index_of(*track)] = true;
      } else if (k < kKeysForNewTracks) {
        const Pixel& pixel = tracks.feature_of(old).pixel;
        const Pose pose = apply_step(tracks.pose_of(old.frame), tracks.step_at(old.frame, pixel));
        if (const auto ray = tracks.lens().ray(pixel.cast<double>()))
          matcher.look_for(old, pose * (tracks.range_of(old.frame) * ray->normalized()), 1.0);
      }
    }
  }
  return matcher.result();
}

}  // namespace tellonav::mapping
