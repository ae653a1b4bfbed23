#include "mapping/sfm/track_building.h"

#include "geometry/angles.h"
#include "mapping/progress.h"
#include "mapping/sfm/guided_matching.h"
#include "mapping/statistics.h"

namespace tellonav::mapping {
namespace {

// These values are guesses.
constexpr std::size_t kPartners = 14;  // The frames that each frame is matched with.
constexpr double kMaxPartnerAngleRad = radians(50.0);
constexpr double kIdealBaselineOfExtent = 0.12;  // Of the diagonal of the box round all cameras.
constexpr double kIdealBaselineOfRange = 0.15;
constexpr float kEpipolarReach = 0.002F;  // Of the frame's width.
constexpr int kEpipolarSegments = 16;
// The search is centred on this share of the median range, so that it reaches things from 12 times nearer than the
// median to 15 times further.
constexpr double kSearchRangeOfMedian = 0.3;
constexpr int kEnoughTracksInAFrame = 350;  // With fewer, tracks of only two observations are accepted too.
constexpr int kMaxBitsOfAPair = 45;         // No third view checks such a track, so its descriptors must be closer.

double baseline_between(const Reconstruction& model, int a, int b) {
  return (model.pose_of(a).translation() - model.pose_of(b).translation()).norm();
}

/// The keyframes that look the same way as this one from a useful distance. The best come first.
std::vector<int> partners_of(const Reconstruction& model, int frame, double ideal_baseline) {
  std::vector<std::pair<double, int>> ranked;
  for (const int other : model.keyframes()) {
    const double cosine = model.pose_of(frame).linear().col(2).dot(model.pose_of(other).linear().col(2));
    const double angle = std::acos(std::clamp(cosine, -1.0, 1.0));
    const double baseline = baseline_between(model, frame, other);
    if (angle > kMaxPartnerAngleRad || !(baseline > 0.03 * ideal_baseline)) continue;
    const double ratio = std::log(baseline / ideal_baseline);
    ranked.emplace_back(angle / radians(20.0) + (ratio > 0.0 ? ratio : -0.6 * ratio), other);
  }
  std::sort(ranked.begin(), ranked.end());
  std::vector<int> partners;
  for (std::size_t i = 0; i < std::min(kPartners, ranked.size()); ++i) partners.push_back(ranked[i].second);
  return partners;
}

/// For each of the frame's features, the observations in the partners that match it.
std::vector<std::vector<TrackObservation>> match_partners(const Reconstruction& model, int frame,
                                                          const std::vector<int>& partners) {
  std::vector<std::vector<TrackObservation>> matches(model.features_of(frame).size());
  for (const int partner : partners) {
    for (const TrackMatch& match :
         match_tracks(model, partner, model.pose_of(partner), {frame}, kEpipolarReach, kEpipolarSegments))
      matches[match.old.feature].push_back({partner, match.feature});
  }
  return matches;
}

/// The search needs the rough distance to the scene, and the unit is unknown. So this tries distances from 2 to 128
/// baselines, and takes the median depth at the one that gives most matches.
void find_initial_range(Reconstruction& model, int frame, std::vector<int> partners) {
  partners.resize(std::min<std::size_t>(partners.size(), 3));
  std::vector<double> best;
  for (const double baselines : {2.0, 8.0, 32.0, 128.0}) {
    model.set_range(frame, baselines * baseline_between(model, frame, partners.front()));
    std::vector<double> ranges;
    const auto matches = match_partners(model, frame, partners);
    for (int i = 0; i < std::ssize(matches); ++i) {
      for (const TrackObservation& match : matches[i]) {
        if (const auto point = model.intersection_of({{frame, i}, match}))
          ranges.push_back((*point - model.pose_of(frame).translation()).norm());
      }
    }
    if (ranges.size() > best.size()) best = ranges;
  }
  if (!best.empty()) model.set_range(frame, median_of(best));
}

struct Consensus {
  Eigen::Vector3d position = Eigen::Vector3d::Zero();
  std::vector<TrackObservation> inliers;  // Of the matches.
};

/// RANSAC with every sample tried: each match proposes a point, and the point with the most inliers wins. A feature
/// that has a track already proposes only that track's point.
Consensus consensus_of(const Reconstruction& model, const TrackObservation& own,
                       const std::vector<TrackObservation>& matches) {
  Consensus best;
  const auto propose = [&](const Eigen::Vector3d& position) {
    if (!model.is_inlier(own, position)) return;
    Consensus proposal{position, matches};
    std::erase_if(proposal.inliers, [&](const TrackObservation& match) { return !model.is_inlier(match, position); });
    if (proposal.inliers.size() > best.inliers.size()) best = std::move(proposal);
  };
  if (const Track* track = model.track_of(own)) {
    propose(track->position);
    return best;
  }
  for (std::size_t i = 0; i < matches.size() && best.inliers.size() < matches.size(); ++i) {
    if (const auto position = model.intersection_of({own, matches[i]})) propose(*position);
  }
  return best;
}

void add_tracks(Reconstruction& model, int frame, const std::vector<int>& partners) {
  const auto matches = match_partners(model, frame, partners);
  const auto accept = [&](const TrackObservation& own, const Consensus& consensus) {
    for (const TrackObservation& inlier : consensus.inliers) model.join(own, inlier, consensus.position);
    model.triangulate(own);
  };
  std::vector<std::pair<TrackObservation, Consensus>> pairs;
  for (TrackObservation own{frame, 0}; own.feature < std::ssize(matches); ++own.feature) {
    Consensus consensus = consensus_of(model, own, matches[own.feature]);
    if (consensus.inliers.empty()) continue;
    if (consensus.inliers.size() > 1 || model.track_of(own) != nullptr) {
      accept(own, consensus);
    } else if (hamming_distance(model.feature_of(own).descriptor, model.feature_of(consensus.inliers[0]).descriptor) <=
               kMaxBitsOfAPair) {
      pairs.emplace_back(own, std::move(consensus));
    }
  }
  if (model.valid_tracks_of(frame) >= kEnoughTracksInAFrame) return;
  for (const auto& [own, consensus] : pairs) {
    if (model.track_of(consensus.inliers[0]) == nullptr) accept(own, consensus);
  }
}

}  // namespace

void complete_tracks(Reconstruction& model) {
  for (const int frame : model.keyframes()) {
    const std::vector<int> partners = partners_of(model, frame, kIdealBaselineOfRange * model.range_of(frame));
    add_tracks(model, frame, partners);
  }
}

void triangulate_tracks(Reconstruction& model) {
  Eigen::AlignedBox3d extent;
  for (int frame = 0; frame < std::ssize(model.frames); ++frame) {
    if (!model.frames[frame].world_T_camera) continue;
    model.add_keyframe(frame, 1.0);
    extent.extend(model.pose_of(frame).translation());
  }
  Progress progress;
  for (const int frame : model.keyframes()) {
    progress.show(fmt::format("Triangulating frame {} of {}", frame + 1, model.frames.size()));
    const std::vector<int> partners = partners_of(model, frame, kIdealBaselineOfExtent * extent.diagonal().norm());
    if (partners.empty()) continue;
    if (!model.update_range(frame)) find_initial_range(model, frame, partners);
    model.set_range(frame, kSearchRangeOfMedian * model.range_of(frame));
    add_tracks(model, frame, partners);
  }
}

}  // namespace tellonav::mapping
