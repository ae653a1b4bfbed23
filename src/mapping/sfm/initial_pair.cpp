#include "mapping/sfm/initial_pair.h"

#include <numeric>

#include "geometry/angles.h"
#include "mapping/statistics.h"

namespace tellonav::mapping {
namespace {

// On real footage, pairs with less parallax often gave a direction of travel that was tens of degrees out.
constexpr double kMinInitialParallaxRad = radians(2.0);
// The other values are guesses.
constexpr double kAmpleParallaxRad = radians(5.0);
constexpr std::size_t kPlacesToTry = 24;
constexpr int kLongestGap = 30;  // In frames.
constexpr std::size_t kMinInitialInliers = 50;
constexpr double kInitialRange = 3.0;  // It makes the unit about a metre indoors.

std::vector<double> parallaxes_of(const InitialPair& pair) {
  std::vector<double> angles_rad;
  angles_rad.reserve(pair.inliers.size());
  for (const PairMatch& match : pair.inliers) angles_rad.push_back(parallax_rad(match, pair.first_T_second));
  return angles_rad;
}

std::optional<InitialPair> best_pair_from(const Recording& sequence, const Lens& lens, int first) {
  std::optional<InitialPair> best;
  const std::vector<Feature>& features = sequence.views[first].features;
  for (int gap = 1; first + gap < std::ssize(sequence.views) && gap < kLongestGap; gap += (gap + 1) / 2) {
    InitialPair pair{first, first + gap, {}, match_pair(features, sequence.views[first + gap].features, lens)};
    const std::vector<RelativePose> poses = find_relative_poses(pair.inliers);
    if (poses.size() < 2) break;
    pair.first_T_second = poses[0].first_T_second;
    std::erase_if(pair.inliers, [&](const PairMatch& match) { return !is_inlier(match, pair.first_T_second); });
    if (pair.inliers.size() < kMinInitialInliers) break;
    std::vector<FeatureMatch> spread;
    spread.reserve(pair.inliers.size());
    for (const PairMatch& match : pair.inliers) spread.push_back({0, features[match.first].pixel, 1.0F});
    pair.margin = (1.0 - poses[1].support / poses[0].support) * count_occupied_cells(spread, lens.calibration());
    const double parallax = median_of(parallaxes_of(pair));
    if (parallax >= kMinInitialParallaxRad && (!best || pair.margin > best->margin)) best = pair;
    if (parallax >= kAmpleParallaxRad) break;
  }
  return best;
}

}  // namespace

std::vector<InitialPair> find_initial_pairs(const Recording& sequence, const Lens& lens) {
  std::vector<int> frames(sequence.views.size());
  std::iota(frames.begin(), frames.end(), 0);
  std::vector<InitialPair> pairs;
  for (const int first : thinned(frames, std::min(kPlacesToTry, 1 + frames.size() / 4))) {
    if (auto pair = best_pair_from(sequence, lens, first)) pairs.push_back(std::move(*pair));
  }
  std::stable_sort(pairs.begin(), pairs.end(), [](const auto& a, const auto& b) { return a.margin > b.margin; });
  return pairs;
}

void start_from(Reconstruction& model, const InitialPair& pair) {
  const Pose& pose = pair.first_T_second;
  const double baseline = kInitialRange * median_of(parallaxes_of(pair));
  model.frames[pair.first].world_T_camera = Pose::Identity();
  model.frames[pair.second].world_T_camera = make_pose(pose.linear(), baseline * pose.translation());
  for (const int frame : {pair.first, pair.second}) model.add_keyframe(frame, kInitialRange);
  for (const PairMatch& match : pair.inliers) {
    const TrackObservation first{pair.first, match.first};
    const TrackObservation second{pair.second, match.second};
    if (const auto position = model.intersection_of({first, second})) model.join(first, second, *position);
  }
  // The first call only finds which depths are known.
  model.adjust(model.keyframes(), {.max_iterations = 0, .holds_rig = true});
  model.adjust(model.keyframes(), {.max_iterations = 5, .holds_rig = true});
}

}  // namespace tellonav::mapping
