#include "mapping/sfm/two_view.h"

#include <Eigen/Cholesky>
#include <random>

#include "geometry/angles.h"
#include "landmarks/features/descriptor_matcher.h"
#include "localize/observation_model.h"

namespace tellonav::mapping {
namespace {

using Eigen::Vector3d;

constexpr MatchCriteria kPairMatch{64, 80};  // Lowe's ratio. The distance is a guess: half that of unrelated features.
constexpr float kMaxPairScaleRatio = 1.75F;  // Three steps of the pyramid.
constexpr double kMaxSquaredEpipolarSigmas = 6.63;  // Chi-squared, 1 degree of freedom, 99 %.
// If half of the matches are inliers, about ten of this many samples have no outlier.
constexpr int kPairSamples = 300;
constexpr std::size_t kRefinedSamples = 6;           // A guess. Two views of a plane allow two poses.
constexpr double kSameDirectionRad = radians(25.0);  // A guess.

/// One Gauss-Newton step on the Sampson error, under a Cauchy loss of this scale in sigmas.
void step_relative_pose(std::span<const PairMatch> matches, double loss_sigmas, Pose& pose,
                        bool holds_baseline = false) {
  const Vector3d baseline = pose.translation();
  const Vector3d across = baseline.unitOrthogonal();
  const Vector3d up = baseline.cross(across);
  using Vector5d = Eigen::Matrix<double, 5, 1>;
  Eigen::Matrix<double, 5, 5> information = Eigen::Matrix<double, 5, 5>::Identity();  // It limits a step to a radian.
  if (holds_baseline) information.diagonal().tail<2>().setConstant(1e12);
  Vector5d gradient = Vector5d::Zero();
  for (const PairMatch& match : matches) {
    const Vector3d turned = pose.linear() * match.second_ray;
    const Vector3d normal = baseline.cross(match.first_ray);
    const Vector3d both = match.first_ray.cross(turned);
    const double variance = match.sigma_rad * match.sigma_rad *
                            (0.5 * (normal.squaredNorm() + baseline.cross(turned).squaredNorm()) + 1e-6);
    const double error = normal.dot(turned);
    Vector5d by_step;
    by_step << turned.cross(normal), both.dot(across), both.dot(up);
    const double weight = 1.0 / (variance + error * error / (loss_sigmas * loss_sigmas));
    information.noalias() += weight * by_step * by_step.transpose();
    gradient += weight * error * by_step;
  }
  const Vector5d step = -information.llt().solve(gradient);
  pose = make_pose(rotation_from_vector(step.head<3>()) * pose.linear(),
                   (baseline + step[3] * across + step[4] * up).normalized());
}

double support_of(std::span<const PairMatch> matches, const Pose& pose) {
  double support = 0.0;
  for (const PairMatch& match : matches)
    support += std::max(1.0 - squared_epipolar_sigmas(match, pose) / kMaxSquaredEpipolarSigmas, 0.0);
  return support;
}

/// The epipolar constraint leaves the baseline's sign open. This chooses the one that puts the points in front.
RelativePose with_better_sign(std::span<const PairMatch> signed_by, std::span<const PairMatch> matches, Pose pose) {
  const Pose reversed = make_pose(pose.linear(), -pose.translation());
  if (support_of(signed_by, reversed) > support_of(signed_by, pose)) pose = reversed;
  return {pose, support_of(matches, pose)};
}

/// Keeps the best pose of each direction of travel, and at most `most` of them.
void keep_distinct(std::vector<RelativePose>& poses, std::size_t most) {
  std::stable_sort(poses.begin(), poses.end(), [](const auto& a, const auto& b) { return a.support > b.support; });
  std::vector<RelativePose> kept;
  for (const RelativePose& pose : poses) {
    const auto is_same = [&](const RelativePose& other) {
      return other.first_T_second.translation().dot(pose.first_T_second.translation()) > std::cos(kSameDirectionRad);
    };
    if (kept.size() < most && std::none_of(kept.begin(), kept.end(), is_same)) kept.push_back(pose);
  }
  poses = kept;
}

}  // namespace

std::vector<PairMatch> match_pair(const std::vector<Feature>& first, const std::vector<Feature>& second,
                                  const Lens& lens) {
  std::vector<std::pair<int, int>> nearest(second.size(), {kDescriptorBits, -1});  // The distance, and the feature.
  for (int i = 0; i < std::ssize(first); ++i) {
    DescriptorMatcher matcher(first[i].descriptor, kPairMatch);
    for (std::uint32_t j = 0; j < second.size(); ++j) {
      const Feature& other = second[j];
      if (std::max(other.scale, first[i].scale) > kMaxPairScaleRatio * std::min(other.scale, first[i].scale)) continue;
      matcher.offer(j, other.descriptor, [&](std::uint32_t best) { return is_other_corner(other, second[best]); });
    }
    if (matcher.has_match()) nearest[matcher.best()] = std::min(nearest[matcher.best()], {matcher.distance(), i});
  }
  std::vector<PairMatch> matches;
  for (int j = 0; j < std::ssize(second); ++j) {
    const int i = nearest[j].second;
    const auto from = i >= 0 ? lens.ray(first[i].pixel.cast<double>()) : std::nullopt;
    const auto to = from ? lens.ray(second[j].pixel.cast<double>()) : std::nullopt;
    if (to)
      matches.push_back({i, j, from->normalized(), to->normalized(),
                         kFeatureSigmaPx * std::hypot(first[i].scale, second[j].scale) / lens.calibration().fx});
  }
  return matches;
}

double squared_epipolar_sigmas(const PairMatch& match, const Pose& first_T_second) {
  const Vector3d turned = first_T_second.linear() * match.second_ray;
  const Vector3d normal = first_T_second.translation().cross(match.first_ray);
  const Vector3d both = match.first_ray.cross(turned);
  const double squared_rad =
      both.dot(normal) > 0.0 ? std::pow(normal.dot(turned), 2) / normal.squaredNorm() : both.squaredNorm();
  return squared_rad / (match.sigma_rad * match.sigma_rad);
}

bool is_inlier(const PairMatch& match, const Pose& first_T_second) {
  return squared_epipolar_sigmas(match, first_T_second) < kMaxSquaredEpipolarSigmas;
}

double parallax_rad(const PairMatch& match, const Pose& first_T_second) {
  return match.first_ray.cross(first_T_second.linear() * match.second_ray).norm();
}

RelativePose refine_relative_pose(const std::vector<PairMatch>& matches, const Pose& start) {
  Pose pose = make_pose(start.linear(), (start.translation() + Vector3d::Constant(1e-12)).normalized());
  for (const double loss_sigmas : {3.0, 2.0, 1.5, 1.0, 1.0, 1.0}) step_relative_pose(matches, loss_sigmas, pose);
  return with_better_sign(matches, matches, pose);
}

// Each sample is solved by Gauss-Newton from a random baseline, as by Lui and Drummond, "An iterative 5-pt algorithm
// for fast and robust essential matrix estimation". Frames of a video turn too little for that to go astray.
std::vector<RelativePose> find_relative_poses(const std::vector<PairMatch>& matches) {
  std::array<PairMatch, 5> sample;
  if (matches.size() < 2 * sample.size()) return {};
  std::mt19937 random(matches.size());
  const auto coordinate = [&] { return static_cast<double>(random()) / std::mt19937::max() - 0.5; };
  std::vector<RelativePose> poses;
  for (int i = 0; i < kPairSamples; ++i) {
    Vector3d first_mean = Vector3d::Zero();
    Vector3d second_mean = Vector3d::Zero();
    for (PairMatch& match : sample) {
      match = matches[random() % matches.size()];
      first_mean += match.first_ray;
      second_mean += match.second_ray;
    }
    const Vector3d axis = second_mean.normalized().cross(first_mean.normalized());
    Pose pose = make_pose(rotation_from_vector(axis), Vector3d{coordinate(), coordinate(), coordinate()}.normalized());
    for (int step = 0; step < 8; ++step) step_relative_pose(sample, kInfinity, pose);
    poses.push_back(with_better_sign(sample, matches, pose));
  }
  keep_distinct(poses, kRefinedSamples);
  // Where the support has one broad maximum, every start ends there. So each is also kept with its own baseline.
  for (std::size_t i = 0, starts = poses.size(); i < starts; ++i) {
    Pose& pose = poses[i].first_T_second;
    for (const double loss_sigmas : {2.0, 1.0, 1.0}) step_relative_pose(matches, loss_sigmas, pose, true);
    poses[i].support = support_of(matches, pose);
    poses.push_back(refine_relative_pose(matches, pose));
  }
  keep_distinct(poses, kRefinedSamples);
  return poses;
}

}  // namespace tellonav::mapping
