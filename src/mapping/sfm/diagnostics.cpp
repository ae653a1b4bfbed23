#include "mapping/sfm/diagnostics.h"

#include <fmt/core.h>

#include "geometry/angles.h"
#include "mapping/sfm/relocalisation.h"
#include "mapping/sfm/two_view.h"
#include "mapping/statistics.h"

namespace tellonav::mapping {
namespace {

using Eigen::Vector3d;

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr double kMinGapS = 0.5;
constexpr double kFastTurnRadS = radians(60.0);
constexpr double kSlowTurnRadS = radians(10.0);
constexpr double kEvidenceS = 1.5;
constexpr double kFewCoarseCorners = 100;  // A fifth of what is looked for.
constexpr double kManyMatches = 100;
constexpr int kMinValidTracks = 15;
constexpr const char* kTurnedOnTheSpot =
    "it turned on the spot or stood still, so there is too little parallax to measure distances. Step sideways as you "
    "turn.";
constexpr const char* kUnknownCause =
    "too little of the view could be followed, and the pictures do not show why. Walk that part again, more slowly and "
    "facing across the room.";

// These lengths are shares of the usual distance to what is in view.
constexpr double kMinTurnRadiusOfRange = 0.1;
constexpr double kMaxSpeed = 1.5;  // For each second.
constexpr double kMinJump = 0.4;
constexpr double kSamePlace = 0.15;

constexpr int kMinFeaturesInATile = 7;
constexpr float kMinCoarseScale = 1.7F;  // Noise makes corners only at the finest scales.
constexpr std::size_t kMinUnstableViews = 10;
constexpr double kMinUnstableShare = 0.65;

std::string text_of(const Vector3d& place) {
  const Vector3d p = (10.0 * place).array().round() / 10.0 + 0.0;
  return fmt::format("({:.1f}, {:.1f}, {:.1f})", p.x(), p.y(), p.z());
}

class Inspector {
 public:
  Inspector(const Recording& sequence, const Reconstruction& model)
      : sequence_(&sequence), model_(&model), range_(model.median_range()) {}

  void find_gaps(std::vector<std::string>& sentences) const {
    const std::vector<SurveyFrame>& frames = model_->frames;
    for (std::size_t first = 0, end = 0; first < frames.size() && !model_->keyframes().empty(); first = ++end) {
      while (end < frames.size() && !frames[end].world_T_camera) ++end;
      if (end == first || frames[end - 1].time_s - frames[first].time_s < kMinGapS) continue;
      // What went wrong is at the gap's edges. The frames beyond them may be good, but cannot be joined to the map.
      // Someone who walks past can hide the cause at one edge.
      std::size_t edge = first > 0 ? first - 1 : end;
      std::optional<std::string> cause = cause_at(edge, first > 0 ? 1 : -1);
      if (!cause && end < frames.size()) {
        cause = cause_at(end, -1);
        if (cause) edge = end;
      }
      sentences.push_back(fmt::format("from {:.0f} to {:.0f} s is left out of the map. At {:.0f} s{} {}",
                                      time_of(first), time_of(end - 1), time_of(edge), where(edge),
                                      cause.value_or(kUnknownCause)));
    }
  }

  void find_weak_geometry(std::vector<std::string>& sentences) const {
    if (model_->keyframes().empty()) {
      sentences.emplace_back(frames_match() ? kTurnedOnTheSpot
                                            : "no features could be tracked from frame to frame. The pictures need "
                                              "texture, light and slow movement.");
    } else if (const double share = span_of_range(*model_); share < kMinSpanOfRange) {
      sentences.push_back(fmt::format("the camera moved only {:.0f} % of the distance to what it saw: {}", 100 * share,
                                      kTurnedOnTheSpot));
    }
  }

  void find_jumps(std::vector<std::string>& sentences) const {
    for (std::size_t i = 0, last = 0; i < model_->frames.size(); ++i) {
      const auto& from = model_->frames[last].world_T_camera;
      const auto& to = model_->frames[i].world_T_camera;
      if (from && to &&
          (to->translation() - from->translation()).norm() >
              range_ * std::max(kMaxSpeed * (time_of(i) - time_of(last)), kMinJump)) {
        sentences.push_back(
            fmt::format("at {:.0f} s{} the pose jumps to {}: the two places look alike. Change or cover one of them.",
                        time_of(i), where(last), text_of(to->translation())));
        return;
      }
      if (to) last = i;
    }
  }

  /// Finds places where corners are detected in many frames but can never be tracked.
  void find_screens(std::vector<std::string>& sentences) const {
    std::vector<Tile> tiles;
    for (const int keyframe : thinned(model_->keyframes(), 300)) add_tiles(keyframe, tiles);
    std::vector<Vector3d> named;
    for (std::size_t most = 1; most > 0 && named.size() < 3;) {
      most = 0;
      Vector3d middle;
      for (const Tile& tile : tiles) {
        const auto is_near = [&](const Vector3d& p) { return (p - tile.place).norm() < 3.0 * kSamePlace * range_; };
        if (!tile.unstable || std::any_of(named.begin(), named.end(), is_near)) continue;
        std::set<int> views;
        Eigen::Vector4d sum = Eigen::Vector4d::Zero();
        double all = 0.0;
        for (const Tile& other : tiles) {
          if ((other.place - tile.place).norm() > kSamePlace * range_) continue;
          ++all;
          if (other.unstable && (views.insert(other.keyframe), true)) sum += other.place.homogeneous();
        }
        if (views.size() < std::max(kMinUnstableViews, most + 1) || sum.w() < kMinUnstableShare * all) continue;
        most = views.size();
        middle = sum.hnormalized();
      }
      if (most == 0) break;
      named.push_back(middle);
      sentences.push_back(
          fmt::format("near {} no corner can be tracked, so that place is left out of the map: it is a screen, or "
                      "something shiny. Turn it off or "
                      "cover it, or do not fly facing it.",
                      text_of(middle)));
    }
  }

  void name_mirrors(const FeatureMap& map, std::vector<std::string>& sentences) const {
    std::vector<Vector3d> places;
    for (const Reflection& reflection : find_reflections(*sequence_, *model_, map)) places.push_back(reflection.place);
    while (!places.empty()) {
      const Vector3d place = places[places.size() / 2];
      if (std::erase_if(places, [&](const Vector3d& p) { return (p - place).norm() < 3.0 * kSamePlace * range_; }) >
          1) {
        sentences.push_back(fmt::format(
            "near {} there is a mirror, and the map holds the room that it shows. If it can swing, or people pass it, "
            "cover it and record again.",
            text_of(place)));
      }
    }
  }

 private:
  /// A part of a keyframe that has many features.
  struct Tile {
    int keyframe;
    Vector3d place;
    bool unstable;
  };

  /// Whether most of a sample of frames share many features with the next frame.
  bool frames_match() const {
    std::vector<double> counts;
    const std::vector<Recording::View>& views = sequence_->views;
    for (std::size_t i = 0; i + 1 < views.size(); i += 1 + views.size() / 10)
      counts.push_back(
          static_cast<double>(match_pair(views[i].features, views[i + 1].features, model_->lens()).size()));
    return median_of(counts) >= kManyMatches;
  }

  /// Names each cause for which there is evidence, in the frames that lead from `edge` into a gap.
  std::optional<std::string> cause_at(std::size_t edge, int step) const {
    std::vector<double> corners;
    double fastest_rad_s = 0.0;
    Eigen::Vector2d travel = Eigen::Vector2d::Zero();  // The speeds of movement and of rotation, summed.
    for (std::size_t i = edge; i < model_->frames.size() && std::abs(time_of(i) - time_of(edge)) <= kEvidenceS;
         i += step) {
      const std::vector<Feature>& features = sequence_->views[i].features;
      corners.push_back(static_cast<double>(std::count_if(
          features.begin(), features.end(), [](const Feature& f) { return f.scale >= kMinCoarseScale; })));
      const Vector6d& velocity = model_->frames[i].velocity;
      fastest_rad_s = std::max(fastest_rad_s, velocity.tail<3>().norm());
      travel += Eigen::Vector2d(velocity.head<3>().norm(), velocity.tail<3>().norm());
    }
    std::vector<std::pair<const char*, const char*>> causes;
    if (*std::min_element(corners.begin(), corners.end()) < kFewCoarseCorners)
      causes.emplace_back("it faced a blank wall, or the picture was dark or blurred",
                          "Hang a poster or two there, add light, or stand further back.");
    if (fastest_rad_s > kFastTurnRadS) causes.emplace_back("it turned too fast", "Take 20 s for a full turn.");
    if (travel[1] > kSlowTurnRadS * static_cast<double>(corners.size()) &&
        travel[0] < kMinTurnRadiusOfRange * range_ * travel[1])
      causes.emplace_back("it turned on the spot", "Step sideways as you turn.");
    if (causes.empty()) return std::nullopt;
    std::string text;
    std::string remedies;
    for (const auto& [cause, remedy] : causes) {
      text += (text.empty() ? "" : "; and ") + std::string(cause);
      remedies += " " + std::string(remedy);
    }
    return text + (causes.size() > 1 ? ". Any of these may be the cause." : ".") + remedies;
  }

  void add_tiles(int keyframe, std::vector<Tile>& tiles) const {
    const Pixel tile_px(sequence_->size.width / 8.0F, sequence_->size.height / 6.0F);
    const Pose& pose = model_->pose_of(keyframe);
    std::map<std::pair<int, int>, std::pair<int, int>> counts;  // Of features, and of those in tracks.
    std::vector<std::pair<Pixel, double>> ranges;
    for (TrackObservation observation{keyframe, 0}; observation.feature < std::ssize(model_->features_of(keyframe));
         ++observation.feature) {
      const Pixel& pixel = model_->feature_of(observation).pixel;
      auto& [features, tracked] = counts[{pixel.x() / tile_px.x(), pixel.y() / tile_px.y()}];
      const Track* track = model_->track_of(observation);
      const bool is_coarse = model_->feature_of(observation).scale >= kMinCoarseScale;
      features += static_cast<int>(is_coarse);
      tracked += static_cast<int>(is_coarse && track != nullptr && track->observations.size() > 2);
      if (track != nullptr && model_->is_valid(*track))
        ranges.emplace_back(pixel, (track->position - pose.translation()).norm());
    }
    // Blur or a passing person spoils much of a frame. Such a frame is skipped.
    const auto is_unstable = [](const auto& entry) { return 10 * entry.second.second < entry.second.first; };
    int balance = 0;
    for (const auto& entry : counts) balance += is_unstable(entry) ? 0 : 3 * entry.second.second - entry.second.first;
    if (balance <= 0) return;
    for (const auto& entry : counts) {
      const auto& [tile, count] = entry;
      const Pixel middle = (Pixel(tile.first, tile.second).array() + 0.5F) * tile_px.array();
      const auto ray = model_->lens().ray(middle.cast<double>());
      if (count.first < kMinFeaturesInATile || std::ssize(ranges) < kMinValidTracks || !ray) continue;
      // The tile is taken to be at the same distance as the tracks near it.
      std::nth_element(
          ranges.begin(), ranges.begin() + kMinValidTracks - 1, ranges.end(),
          [&](const auto& a, const auto& b) { return (a.first - middle).norm() < (b.first - middle).norm(); });
      std::vector<double> near(kMinValidTracks);
      for (std::size_t i = 0; i < near.size(); ++i) near[i] = ranges[i].second;
      tiles.push_back({keyframe, pose * (median_of(near) * ray->normalized()), is_unstable(entry)});
    }
  }

  double time_of(std::size_t frame) const { return model_->frames[frame].time_s - model_->frames[0].time_s; }
  std::string where(std::size_t frame) const {
    if (frame >= model_->frames.size()) return {};
    const Pose& pose = model_->pose_of(static_cast<int>(frame));
    return fmt::format(", near {} facing {} degrees,", text_of(pose.translation()),
                       std::lround(degrees(std::atan2(pose.linear()(1, 2), pose.linear()(0, 2)))));
  }

  const Recording* sequence_;
  const Reconstruction* model_;
  double range_;
};

}  // namespace

double span_of_range(const Reconstruction& model) {
  Eigen::AlignedBox3d span;
  for (const int keyframe : model.keyframes()) span.extend(model.pose_of(keyframe).translation());
  std::vector<double> ranges;
  for (const Track& track : model.all()) {
    if (!track.observations.empty()) ranges.push_back((track.position - span.center()).norm());
  }
  return span.diagonal().norm() / median_of(ranges);
}

Diagnostics diagnose(const Recording& sequence, const Reconstruction& model, const FeatureMap& map) {
  const Inspector inspector(sequence, model);
  Diagnostics diagnostics;
  inspector.find_gaps(diagnostics.gaps);
  inspector.find_weak_geometry(diagnostics.weak_geometry);
  inspector.find_jumps(diagnostics.jumps);
  inspector.find_screens(diagnostics.hazards);
  inspector.name_mirrors(map, diagnostics.hazards);
  return diagnostics;
}

std::vector<std::string> find_weak_stretches(const Reconstruction& model, const std::vector<NamedFrame>& frames) {
  constexpr std::size_t kMinFeatures = 120;  // A guess: a tenth of the features that are looked for.
  constexpr int kMinPoints = 30;             // A guess.
  const auto cause_at = [&](std::size_t i) -> std::string_view {
    if (frames[i].world_T_camera && model.valid_tracks_of(static_cast<int>(i)) >= kMinPoints) return {};
    if (model.features_of(static_cast<int>(i)).size() < kMinFeatures)
      return "too little texture. Add light, move more slowly, or hang something there";
    if (!frames[i].world_T_camera) return "no pose was found. Record it again with more overlap, stepping sideways";
    return "too little parallax, or no other view agrees. Step sideways while recording, and check the poses and the "
           "calibration";
  };
  std::vector<std::string> sentences;
  for (std::size_t first = 0, last = 0; first < frames.size(); first = ++last) {
    while (last + 1 < frames.size() && cause_at(last + 1) == cause_at(first)) ++last;
    if (cause_at(first).empty()) continue;
    std::string where = frames[first].name + (last > first ? " to " + frames[last].name : "");
    if (const auto& pose = frames[(first + last) / 2].world_T_camera) {
      const Eigen::Vector3d p = pose->translation();
      const Eigen::Vector3d axis = pose->linear().col(2);
      where += fmt::format(", near ({:.1f}, {:.1f}, {:.1f}) facing {:.0f} degrees", p.x(), p.y(), p.z(),
                           degrees(std::atan2(axis.y(), axis.x())));
    }
    sentences.push_back(fmt::format("{}: {}.", where, cause_at(first)));
  }
  return sentences;
}

}  // namespace tellonav::mapping
