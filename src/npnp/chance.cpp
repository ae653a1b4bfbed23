#include "npnp/chance.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

namespace npnp::detail {
namespace {

constexpr double kMaxFalseAlarms = 1e-3;  // A choice: at most one in a thousand sets of wrong matches gets a pose.
constexpr double kPosesOfASample = 2.0;   // Three points fit up to four poses, and two or fewer on average.
constexpr int kEnoughDistinct = 16;       // A guess, which bounds the time. Repeats do not explain so many.
constexpr int kFirstPairs = 32;           // Enough to settle a clear case.
constexpr int kMostPairs = 16384;         // Enough to see a rate as low as that of 4 px in a 640x480 picture.

bool is_usable(const Correspondence& c) { return c.weight > 0.0 && c.ray.allFinite(); }

/// A match that is listed twice, or a keypoint that is found twice, is one piece of evidence.
int count_evidence(std::span<const Correspondence> kept, int inliers, double max_error) {
  const double limit = 1.0 + max_error * max_error / 16.0;  // A guess: a quarter of the inliers' angle.
  std::array<Eigen::Vector3d, kEnoughDistinct> rays;
  int count = 0;
  for (const Correspondence& c : kept) {
    if (c.weight == 0.0) continue;
    const Eigen::Vector3d ray = c.ray.normalized();
    const auto is_same = [&](const Eigen::Vector3d& other) {
      const double along = ray.dot(other);
      return limit * along * std::abs(along) >= 1.0;
    };
    if (std::any_of(rays.begin(), rays.begin() + count, is_same)) continue;
    rays[count++] = ray;
    if (count == kEnoughDistinct) return inliers;
  }
  return count;
}

/// The share of the field of view that lies within `max_error` of one ray, if the rays fill a square evenly.
double share_of_the_view(std::span<const Correspondence> all, int usable, double max_error) {
  Eigen::Vector3d sum = Eigen::Vector3d::Zero();
  for (const Correspondence& c : all) {
    if (is_usable(c)) sum += c.ray.normalized();
  }
  const double solid_angle = 6.0 * (1.0 - (sum / usable).squaredNorm());
  return std::numbers::pi * max_error * max_error / std::max(solid_angle, 1e-30);
}

/// Chernoff's bound on the logarithm of the probability of `hits` or more in `trials`.
double log_binomial_tail(double hits, double trials, double rate) {
  const double seen = hits / trials;
  if (seen <= rate) return 0.0;
  const double misses = trials - hits;
  return hits * std::log(rate / seen) + (misses > 0.0 ? misses * std::log((1.0 - rate) / (1.0 - seen)) : 0.0);
}

}  // namespace

bool could_be_chance(std::span<const Correspondence> all, std::span<const Correspondence> kept, const Pose& pose,
                     const RobustOptions& options) {
  const auto has_weight = [](const Correspondence& c) { return c.weight > 0.0; };
  const auto size = static_cast<int>(std::count_if(all.begin(), all.end(), has_weight));
  const auto inliers = static_cast<int>(std::count_if(kept.begin(), kept.end(), has_weight));
  const int evidence = count_evidence(kept, inliers, options.max_error);
  if (evidence < 4) return true;

  // The three points of a sample agree whatever they are. Each of the others agrees at some rate by luck.
  const double samples = std::clamp<double>(options.max_samples, 1.0, size * (size - 1.0) * (size - 2.0) / 6.0);
  const double log_limit = std::log(kMaxFalseAlarms / (kPosesOfASample * samples));
  const auto explains = [&](double rate) { return log_binomial_tail(evidence - 3, size - 3, rate) > log_limit; };

  // Keypoints cluster, and a wrong pose can put many points on one cluster. So the rate is measured, by pairing points
  // with other matches' rays.
  const double limit = 1.0 + options.max_error * options.max_error;
  std::uint64_t state = options.seed;
  const auto draw = [&]() -> const Correspondence& {
    state = state * 6364136223846793005U + 1442695040888963407U;
    return all[(state >> 32U) * all.size() >> 32U];
  };
  const double most_pairs = std::min<double>(kMostPairs, 4.0 * static_cast<double>(all.size()) * size);
  double pairs = 0.0;
  double hits = 0.0;
  for (int drawn = 0, goal = kFirstPairs; drawn < most_pairs; goal *= 2) {
    for (; drawn < goal; ++drawn) {
      const Correspondence& a = draw();
      const Correspondence& b = draw();
      if (!has_weight(a) || !has_weight(b) || a.point == b.point) continue;
      ++pairs;
      hits += static_cast<double>(agrees(pose, a.point, b.ray, limit));
    }
    const double most_hits = hits + 3.0 * std::sqrt(hits) + 7.0;  // About the 99.9 % limit of a Poisson mean.
    if (most_hits < pairs && !explains(most_hits / pairs)) return false;
  }
  // Few pairs cannot show a small rate, so an even spread sets its floor. With no outlier, nothing was selected.
  const double least_rate = inliers < size ? share_of_the_view(all, size, options.max_error) : 0.0;
  return explains(std::max({hits / std::max(pairs, 1.0), least_rate, 1e-300}));
}

}  // namespace npnp::detail
