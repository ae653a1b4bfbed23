#include "mapping/sfm/oddities.h"

#include <fmt/core.h>

#include "geometry/angles.h"
#include "landmarks/features/feature_matcher.h"
#include "localize/feature_pose.h"
#include "mapping/bundle_adjustment/statistics.h"

namespace tellonav::mapping {
namespace {

using Eigen::Vector3d;

constexpr double kLeastGapS = 0.5;
constexpr double kHurriedRadS = radians(60.0);
constexpr int kLeastFirmTracks = 15;

// These lengths are shares of the usual distance to what is in view.
constexpr double kMostMapSigma = 0.02;
constexpr double kMostSpeed = 1.5;  // In a second.
constexpr double kLeastLeap = 0.4;
constexpr double kSamePlace = 0.15;
constexpr double kClearOfAMirror = 0.25;

constexpr int kLeastFeaturesInATile = 7;
constexpr float kLeastScaleOfAThing = 1.7F;  // Noise makes corners only at the finest scales.
constexpr std::size_t kLeastRestlessViews = 10;
constexpr double kLeastRestlessShare = 0.65;
constexpr int kLeastMirroredSpots = 10;

std::string text_of(const Vector3d& place) {
  const Vector3d p = (10.0 * place).array().round() / 10.0 + 0.0;
  return fmt::format("({:.1f}, {:.1f}, {:.1f})", p.x(), p.y(), p.z());
}

class Inspector {
 public:
  Inspector(const Recording& film, const Tracks& tracks)
      : film_(&film), tracks_(&tracks), range_(tracks.usual_range()) {}

  void find_gaps(std::vector<std::string>& sentences) const {
    const std::vector<SurveyFrame>& frames = tracks_->frames;
    for (std::size_t first = 0, end = 0; first < frames.size(); first = ++end) {
      while (end < frames.size() && !frames[end].world_T_camera) ++end;
      if (end == first || frames[end - 1].time_s - frames[first].time_s < kLeastGapS) continue;
      const std::size_t edge = first > 0 ? first - 1 : end;
      const bool hurried = edge < frames.size() && frames[edge].velocity.tail<3>().norm() > kHurriedRadS;
      sentences.push_back(fmt::format(
          "from {:.0f} to {:.0f} s{} it had no pose: {}", time_of(first), time_of(end - 1), where(edge),
          hurried ? "it turned too fast. Take 20 s for a full turn."
                  : "it faced a blank wall, or something that changes. Hang a poster or two there, add light, or "
                    "stand further back."));
    }
  }

  void find_flaws(std::vector<std::string>& sentences) const {
    // A weak link leaves all beyond it unsure, so the place to name is where distances were least well seen.
    int shallowest = -1;
    std::vector<double> sigmas;
    for (const int key : tracks_->keys()) {
      sigmas.push_back(tracks_->frames[key].map_sigma_m);
      if (shallowest < 0 || tracks_->firm_tracks_of(key) < tracks_->firm_tracks_of(shallowest)) shallowest = key;
    }
    std::sort(sigmas.begin(), sigmas.end());
    const auto is_shallow = [&](int key) { return tracks_->firm_tracks_of(key) < kLeastFirmTracks; };
    if (shallowest >= 0 &&
        (!(sigmas[9 * sigmas.size() / 10] <= kMostMapSigma * range_) ||
         4 * std::count_if(tracks_->keys().begin(), tracks_->keys().end(), is_shallow) > std::ssize(sigmas))) {
      sentences.push_back(fmt::format(
          "at {:.0f} s{} it turned on the spot, or saw too little, so there is too little parallax to tell distances. "
          "Step sideways as you turn, and face across the room.",
          time_of(shallowest), where(shallowest)));
    }
  }

  void find_leaps(std::vector<std::string>& sentences) const {
    for (std::size_t i = 0, last = 0; i < tracks_->frames.size(); ++i) {
      const auto& from = tracks_->frames[last].world_T_camera;
      const auto& to = tracks_->frames[i].world_T_camera;
      if (from && to &&
          (to->translation() - from->translation()).norm() >
              range_ * std::max(kMostSpeed * (time_of(i) - time_of(last)), kLeastLeap)) {
        sentences.push_back(
            fmt::format("at {:.0f} s{} the pose leaps to {}: the two places look alike. Change or cover one of them.",
                        time_of(i), where(last), text_of(to->translation())));
        return;
      }
      if (to) last = i;
    }
  }

  /// A place whose corners are seen again and again, and never stay.
  void find_screens(std::vector<std::string>& sentences) const {
    std::vector<Tile> tiles;
    for (const int key : thinned(tracks_->keys(), 300)) add_tiles(key, tiles);
    std::vector<Vector3d> named;
    for (std::size_t most = 1; most > 0 && named.size() < 3;) {
      most = 0;
      Vector3d middle;
      for (const Tile& tile : tiles) {
        const auto is_near = [&](const Vector3d& p) { return (p - tile.place).norm() < 3.0 * kSamePlace * range_; };
        if (!tile.restless || std::any_of(named.begin(), named.end(), is_near)) continue;
        std::set<int> views;
        Eigen::Vector4d sum = Eigen::Vector4d::Zero();
        double all = 0.0;
        for (const Tile& other : tiles) {
          if ((other.place - tile.place).norm() > kSamePlace * range_) continue;
          ++all;
          if (other.restless && (views.insert(other.key), true)) sum += other.place.homogeneous();
        }
        if (views.size() < std::max(kLeastRestlessViews, most + 1) || sum.w() < kLeastRestlessShare * all) continue;
        most = views.size();
        middle = sum.hnormalized();
      }
      if (most == 0) break;
      named.push_back(middle);
      sentences.push_back(fmt::format(
          "near {} nothing stays put, so it is left out of the map: a screen, or something shiny. Turn it off or "
          "cover it, or do not fly facing it.",
          text_of(middle)));
    }
  }

  /// A picture that is turned left for right can be located only if the map holds things and their reflections.
  void find_mirrors(const FeatureMap& map, std::vector<std::string>& sentences) const {
    if (map.points.empty()) return;
    Calibration turned = tracks_->lens().calibration();
    turned.cx = turned.width - 1 - turned.cx;
    const Lens lens(turned);
    FeatureMatcher matcher(map);
    FeaturePoseSolver solver(map, lens);
    std::vector<Vector3d> places;
    for (std::size_t i = 0; i < film_->views.size(); ++i) {
      const auto& real = tracks_->frames[i].world_T_camera;
      if (!real || film_->views[i].mirrored.empty()) continue;
      matcher.clear();
      const auto seen = solver.solve_roughly(matcher.match_anywhere(film_->views[i].mirrored), std::nullopt,
                                             {1500, turned.width / 200.0, true});
      if (!seen) continue;
      const Vector3d normal = (seen->translation() - real->translation()).normalized();
      const Vector3d middle = 0.5 * (seen->translation() + real->translation());
      const Eigen::Matrix3d reflected = (Eigen::Matrix3d::Identity() - 2.0 * normal * normal.transpose()) *
                                        real->linear() * Vector3d(-1.0, 1.0, 1.0).asDiagonal();
      // A symmetric poster is its own reflection, in a plane that cuts it and is seen edge on.
      std::vector<FeatureMatch> clear;
      Vector3d sum = Vector3d::Zero();
      for (const FeatureMatch& match : solver.inliers()) {
        const Vector3d point = map.points[match.point].position.cast<double>();
        const double beyond = normal.dot(point - middle);
        const Vector3d from = (beyond > 0.0 ? real : seen)->translation();
        if (std::abs(beyond) < kClearOfAMirror * range_ || std::abs(normal.dot((point - from).normalized())) < 0.6)
          continue;
        clear.push_back(match);
        sum += from + (point - from) * normal.dot(middle - from) / normal.dot(point - from);
      }
      if (angle_between(reflected, seen->linear()) < radians(4.0) && count_spots(clear, turned) >= kLeastMirroredSpots)
        places.emplace_back(sum / static_cast<double>(clear.size()));
    }
    while (!places.empty()) {
      const Vector3d place = places[places.size() / 2];
      if (std::erase_if(places, [&](const Vector3d& p) { return (p - place).norm() < 3.0 * kSamePlace * range_; }) >
          1) {
        sentences.push_back(fmt::format(
            "near {} there is a mirror, and the map holds the room that it shows. If it can swing, or people pass it, "
            "cover it and film again.",
            text_of(place)));
      }
    }
  }

 private:
  /// A part of a key frame that has many features.
  struct Tile {
    int key;
    Vector3d place;
    bool restless;
  };

  void add_tiles(int key, std::vector<Tile>& tiles) const {
    const Pixel tile_px(film_->size.width / 8.0F, film_->size.height / 6.0F);
    const Pose& pose = tracks_->pose_of(key);
    std::map<std::pair<int, int>, std::pair<int, int>> counts;  // Of features, and of those in tracks.
    std::vector<std::pair<Pixel, double>> ranges;
    for (TrackObservation seen{key, 0}; seen.feature < std::ssize(tracks_->features_of(key)); ++seen.feature) {
      const Pixel& pixel = tracks_->feature_of(seen).pixel;
      auto& [features, tracked] = counts[{pixel.x() / tile_px.x(), pixel.y() / tile_px.y()}];
      const Track* track = tracks_->track_of(seen);
      const bool is_a_thing = tracks_->feature_of(seen).scale >= kLeastScaleOfAThing;
      features += static_cast<int>(is_a_thing);
      tracked += static_cast<int>(is_a_thing && track != nullptr && track->seen.size() > 2);
      if (track != nullptr && track->is_valid())
        ranges.emplace_back(pixel, (track->position - pose.translation()).norm());
    }
    // Blur, or someone in the way, spoils much of a frame.
    const auto is_restless = [](const auto& entry) { return 10 * entry.second.second < entry.second.first; };
    int balance = 0;
    for (const auto& entry : counts) balance += is_restless(entry) ? 0 : 2 * entry.second.second - entry.second.first;
    if (balance <= 0) return;
    for (const auto& entry : counts) {
      const auto& [tile, count] = entry;
      const Pixel middle = (Pixel(tile.first, tile.second).array() + 0.5F) * tile_px.array();
      const auto ray = tracks_->lens().ray(middle.cast<double>());
      if (count.first < kLeastFeaturesInATile || std::ssize(ranges) < kLeastFirmTracks || !ray) continue;
      // It is taken to be as far as the tracks round it.
      std::nth_element(
          ranges.begin(), ranges.begin() + kLeastFirmTracks - 1, ranges.end(),
          [&](const auto& a, const auto& b) { return (a.first - middle).norm() < (b.first - middle).norm(); });
      std::vector<double> near(kLeastFirmTracks);
      for (std::size_t i = 0; i < near.size(); ++i) near[i] = ranges[i].second;
      tiles.push_back({key, pose * (median_of(near) * ray->normalized()), is_restless(entry)});
    }
  }

  double time_of(std::size_t frame) const { return tracks_->frames[frame].time_s - tracks_->frames[0].time_s; }
  std::string where(std::size_t frame) const {
    if (frame >= tracks_->frames.size()) return {};
    const Pose& pose = tracks_->pose_of(static_cast<int>(frame));
    return fmt::format(", near {} facing {} degrees,", text_of(pose.translation()),
                       std::lround(degrees(std::atan2(pose.linear()(1, 2), pose.linear()(0, 2)))));
  }

  const Recording* film_;
  const Tracks* tracks_;
  double range_;
};

}  // namespace

Oddities find_oddities(const Recording& film, const Tracks& tracks, const FeatureMap& map) {
  const Inspector inspector(film, tracks);
  Oddities oddities;
  inspector.find_gaps(oddities.gaps);
  inspector.find_flaws(oddities.flaws);
  inspector.find_leaps(oddities.leaps);
  inspector.find_screens(oddities.hazards);
  inspector.find_mirrors(map, oddities.hazards);
  return oddities;
}

}  // namespace tellonav::mapping
