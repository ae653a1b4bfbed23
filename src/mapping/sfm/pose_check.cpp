#include "mapping/sfm/pose_check.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "config/text_file.h"
#include "mapping/sfm/two_view.h"

namespace tellonav::mapping {
namespace {

// These three are guesses.
constexpr std::size_t kCheckedPairs = 32;
constexpr std::size_t kMinVerifiedMatches = 30;
constexpr std::size_t kMinCheckedPairs = 2;

constexpr double kExplainedSigmas = 4.0;  // A guess, which leaves room for a small error of the poses.
// Shares of the matches. The poses of EuRoC and of a HoloLens explain 98 % or more, and poses in the wrong axes or
// three frames late under 10 %. A weak but usable COLMAP model explains 41 %, and 72 % in a wrong convention.
constexpr double kExactShare = 0.9;
constexpr double kFittingShare = 0.75;
constexpr double kContradictedShare = 0.25;
// Guesses at a lead that is not noise: of one convention over another, and of one set of times over the other.
constexpr double kClearLeadShare = 0.15;
constexpr double kSlightLeadShare = 0.01;

/// Two views, with the matches that agree on some relative pose.
struct VerifiedPair {
  std::size_t first;
  std::size_t second;
  std::vector<PairMatch> matches;
};

std::optional<VerifiedPair> verify_pair(const PosedViews& input, std::size_t first, std::size_t second) {
  const std::vector<Feature>& features = input.views[second].features;
  std::vector<PairMatch> matches = match_pair(input.views[first].features, features, Lens(input.lenses[first]));
  const Lens second_lens(input.lenses[second]);
  for (PairMatch& match : matches) {
    if (const auto ray = second_lens.ray(features[match.second].pixel.cast<double>()))
      match.second_ray = ray->normalized();
  }
  const std::vector<RelativePose> found = find_relative_poses(matches);
  if (found.empty()) return std::nullopt;
  const std::size_t all = matches.size();
  std::erase_if(matches, [&](const PairMatch& match) { return !is_inlier(match, found[0].first_T_second); });
  if (matches.size() < std::max(kMinVerifiedMatches, all / 2)) return std::nullopt;
  return VerifiedPair{first, second, std::move(matches)};
}

/// Views that are further apart show an error more clearly, so each takes the furthest partner that it matches.
std::vector<VerifiedPair> verified_pairs(const PosedViews& input) {
  std::vector<VerifiedPair> pairs;
  const std::size_t starts = input.views.size() - 1;
  const std::size_t count = std::min(kCheckedPairs, starts);
  for (std::size_t i = 0; i < count; ++i) {
    const std::size_t first = i * starts / count;
    for (const std::size_t gap : {4, 2, 1}) {
      auto pair = first + gap <= starts ? verify_pair(input, first, first + gap) : std::nullopt;
      if (!pair) continue;
      pairs.push_back(std::move(*pair));
      break;
    }
  }
  return pairs;
}

/// The mean, over the pairs that have poses, of the share of their matches that those explain.
std::optional<double> share_explained(const std::vector<VerifiedPair>& pairs, const ViewPoses& poses) {
  double sum = 0.0;
  std::size_t count = 0;
  for (const VerifiedPair& pair : pairs) {
    if (!poses[pair.first] || !poses[pair.second]) continue;
    const Pose first_T_second = poses[pair.first]->inverse() * *poses[pair.second];
    const auto explained = std::count_if(pair.matches.begin(), pair.matches.end(), [&](const PairMatch& match) {
      return squared_epipolar_sigmas(match, first_T_second) < kExplainedSigmas * kExplainedSigmas;
    });
    sum += static_cast<double>(explained) / static_cast<double>(pair.matches.size());
    ++count;
  }
  return count >= kMinCheckedPairs ? std::optional(sum / static_cast<double>(count)) : std::nullopt;
}

/// One way in which a program may have written its poses.
struct PoseConvention {
  Eigen::Matrix3d written_R_camera;  ///< It permutes the axes and changes their signs.
  bool is_inverse;
  bool has_w_first;

  bool is_left_handed() const { return written_R_camera.determinant() < 0.0; }

  /// Of conventions that fit equally, the one with the fewest changes is the most likely.
  int changes() const {
    return static_cast<int>(!written_R_camera.isIdentity()) + static_cast<int>(written_R_camera(0, 0) != 1.0) +
           static_cast<int>(is_left_handed()) + static_cast<int>(is_inverse) + static_cast<int>(has_w_first);
  }

  ViewPoses read(ViewPoses poses) const {
    for (std::optional<Pose>& pose : poses) {
      if (!pose) continue;
      const Eigen::Quaterniond q(pose->linear());
      if (has_w_first) pose->linear() = Eigen::Quaterniond(q.x(), q.y(), q.z(), q.w()).toRotationMatrix();
      if (is_inverse) pose = pose->inverse();
      pose->linear() = pose->linear() * written_R_camera;
      if (is_left_handed()) pose->matrix().row(0) *= -1.0;
    }
    return poses;
  }

  std::string describe() const {
    constexpr std::array<const char*, 6> kDirections{"right", "left", "down", "up", "forward", "backward"};
    std::string text = is_left_handed() ? "the left-handed camera axes" : "the camera axes";
    for (int row = 0; row < 3; ++row) {
      Eigen::Index axis = 0;
      written_R_camera.row(row).cwiseAbs().maxCoeff(&axis);
      text += fmt::format("{} {} {}", row > 0 ? "," : "", "xyz"[row],
                          kDirections.at(2 * axis + (written_R_camera(row, axis) < 0.0 ? 1 : 0)));
    }
    return text + (is_inverse ? "; inverted, as world to camera" : "") +
           (has_w_first ? "; the quaternion's w first" : "");
  }
};

std::vector<PoseConvention> all_conventions() {
  std::vector<PoseConvention> conventions;
  std::array order{0, 1, 2};
  do {
    for (unsigned bits = 0; bits < 32; ++bits) {
      Eigen::Matrix3d axes = Eigen::Matrix3d::Zero();
      for (int row = 0; row < 3; ++row) axes(row, order.at(row)) = (bits >> row & 1U) != 0 ? -1.0 : 1.0;
      conventions.push_back({axes, (bits & 8U) != 0, (bits & 16U) != 0});
    }
  } while (std::next_permutation(order.begin(), order.end()));
  return conventions;
}

}  // namespace

ViewPoses poses_that_fit(const PosedViews& input, const std::string& source, const Messages& messages) {
  ViewPoses given(input.poses.begin(), input.poses.end());
  if (given.size() <= kMinCheckedPairs) return given;
  ViewPoses at_steady_rate(input.at_steady_rate.begin(), input.at_steady_rate.end());
  const std::vector<VerifiedPair> pairs = verified_pairs(input);
  const std::optional<double> own = share_explained(pairs, given);
  const std::optional<double> steady = share_explained(pairs, at_steady_rate);
  if (steady && *steady >= kFittingShare && *steady > own.value_or(0.0) + kSlightLeadShare) {
    messages.note("note: " + source +
                  ": the video has a variable frame rate, but these poses fit best with frame i at i / fps.");
    return at_steady_rate;
  }
  if (!own) {
    messages.warn(source + ": neighbouring pictures have too little in common to check these poses against them.");
    return given;
  }
  if (*own >= kFittingShare) return given;

  const std::vector<PoseConvention> conventions = all_conventions();
  std::vector<std::pair<double, PoseConvention>> ranked;
  ranked.reserve(conventions.size());
  for (const PoseConvention& convention : conventions)
    ranked.emplace_back(share_explained(pairs, convention.read(given)).value_or(0.0), convention);
  std::stable_sort(ranked.begin(), ranked.end(), [](const auto& a, const auto& b) {
    return a.first - kSlightLeadShare * a.second.changes() > b.first - kSlightLeadShare * b.second.changes();
  });
  const auto& [share, best] = ranked[0];
  const std::string misfit =
      fmt::format("{}: these poses explain only {:.0f} % of the matches between the pictures", source, 100 * *own);
  if (share >= (*own < kContradictedShare ? 2.0 * kContradictedShare : kExactShare)) {
    const std::string other =
        fmt::format("{}, and {:.0f} % in another convention: {}.", misfit, 100 * share, best.describe());
    // Nothing in the pictures says which axis of a left-handed world to reverse.
    if (best.is_left_handed() || share < kFittingShare || ranked[1].first > share - kClearLeadShare) {
      throw InputError(other +
                       " Write them as the camera's pose in a right-handed world, with x right, y down, z forward and "
                       "the quaternion's w last.");
    }
    messages.warn(other + " They are read in that convention.");
    return best.read(given);
  }
  const std::string advice = misfit +
                             ", and no other convention of axes clearly fits. Check that they are the camera's own, "
                             "that their times count from "
                             "the first frame, and that the calibration is for these pictures.";
  if (*own < kContradictedShare) throw InputError(advice);
  messages.warn(advice + " The map may be distorted.");
  return given;
}

}  // namespace tellonav::mapping
