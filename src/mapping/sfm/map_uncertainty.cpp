#include "mapping/sfm/map_uncertainty.h"

#include <fmt/core.h>

#include <Eigen/Cholesky>
#include <numeric>

#include "mapping/statistics.h"

namespace tellonav::mapping {
namespace {

constexpr std::size_t kMaxKeyframesForSigmas = 400;  // The work is cubic in their number.
// Of the median distance to the scene. On real footage the errors are 0.4 to 1 times these sigmas, so in a room a
// keyframe at this limit is 5 to 12 cm out.
constexpr double kMaxMapSigmaOfRange = 0.05;

/// The sigma of each of some keyframes, after these keyframes have been aligned with the truth. A rotation counts as
/// the distance that it moves what the keyframe sees.
std::vector<double> aligned_sigmas(const Reconstruction& model, const std::vector<int>& keyframes,
                                   const std::vector<int>& subset) {
  const Eigen::Index count = std::ssize(subset);
  const Eigen::Vector3d origin = model.pose_of(keyframes[subset[0]]).translation();
  const double range = model.median_range();
  Eigen::MatrixXd root(model.bundle.pose_covariance_root.rows(), 6 * count);
  Eigen::MatrixXd by_similarity = Eigen::MatrixXd::Zero(6 * count, 7);
  for (Eigen::Index i = 0; i < count; ++i) {
    root.middleCols(6 * i, 6) = model.bundle.pose_covariance_root.middleCols(Eigen::Index{6} * subset[i], 6);
    root.middleCols(6 * i + 3, 3) *= range;
    const Eigen::Vector3d offset = model.pose_of(keyframes[subset[i]]).translation() - origin;
    for (int axis = 0; axis < 3; ++axis) {
      by_similarity(6 * i + axis, axis) = 1.0;
      by_similarity.block<3, 1>(6 * i, 3 + axis) = Eigen::Vector3d::Unit(axis).cross(offset);
      by_similarity(6 * i + 3 + axis, 3 + axis) = range;
    }
    by_similarity.block<3, 1>(6 * i, 6) = offset;
  }
  if (!model.has_fixed_tracks()) {
    const Eigen::MatrixXd fit =
        (by_similarity.transpose() * by_similarity).llt().solve(Eigen::MatrixXd(by_similarity.transpose()));
    root.noalias() -= (root * by_similarity).eval() * fit;
  }
  std::vector<double> sigmas;
  for (Eigen::Index i = 0; i < count; ++i) {
    const double sigma = root.middleCols(6 * i, 6).norm();
    sigmas.push_back(std::isfinite(sigma) ? sigma : kInfinity);
  }
  return sigmas;
}

}  // namespace

std::vector<int> find_map_sigmas(Reconstruction& model) {
  std::vector<int> keyframes = model.keyframes();
  std::sort(keyframes.begin(), keyframes.end());
  keyframes = thinned(keyframes, kMaxKeyframesForSigmas);
  model.adjust(keyframes, {.max_iterations = 0, .finds_sigmas = true, .is_precise = true});

  // A weak link lets the two sides move against each other, and the far end of the smaller side moves the most.
  std::vector<int> kept(keyframes.size());
  std::iota(kept.begin(), kept.end(), 0);
  std::vector<double> by_keyframe(keyframes.size(), kInfinity);
  while (kept.size() >= 3) {
    const std::vector<double> sigmas = aligned_sigmas(model, keyframes, kept);
    const double worst = *std::max_element(sigmas.begin(), sigmas.end());
    if (worst <= kMaxMapSigmaOfRange * model.median_range()) {
      for (std::size_t i = 0; i < kept.size(); ++i) by_keyframe[kept[i]] = sigmas[i];
      break;
    }
    for (std::size_t i = kept.size(); i-- > 0;) {
      if (sigmas[i] >= worst) kept.erase(kept.begin() + static_cast<std::ptrdiff_t>(i));
    }
  }
  model.bundle.pose_covariance_root.resize(0, 0);

  std::vector<int> weak;
  for (int frame = 0; frame < std::ssize(model.frames); ++frame) {
    const auto nearest = std::min_element(keyframes.begin(), keyframes.end(),
                                          [&](int a, int b) { return std::abs(a - frame) < std::abs(b - frame); });
    model.frames[frame].map_sigma_m = by_keyframe[nearest - keyframes.begin()];
    if (model.is_keyframe(frame) && !std::isfinite(model.frames[frame].map_sigma_m)) weak.push_back(frame);
  }
  return weak;
}

std::string describe_map_sigma(const Reconstruction& model, bool is_metric) {
  double squares = 0.0;
  double worst = 0.0;
  for (const int keyframe : model.keyframes()) {
    const double sigma = 100.0 * model.frames[keyframe].map_sigma_m / (is_metric ? 1.0 : model.median_range());
    squares += sigma * sigma / static_cast<double>(model.keyframes().size());
    worst = std::max(worst, sigma);
  }
  return fmt::format("+- {:.1f} {}, and {:.1f} {} at worst", std::sqrt(squares),
                     is_metric ? "cm" : "% of the distance to the scene", worst, is_metric ? "cm" : "%");
}

}  // namespace tellonav::mapping
