// Locally optimised RANSAC: hypotheses come from three points, and the optimal solver refines each promising one.
#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>

#include "npnp/chance.h"
#include "npnp/p3p.h"

namespace npnp {
namespace {

constexpr int kMaxGrowingRounds = 4;  // A guess.

class Consensus {
 public:
  Consensus(std::span<const Correspondence> all, std::span<Correspondence> kept, const RobustOptions& options)
      : all_(all), kept_(kept), options_(&options), limit_(1.0 + options.max_error * options.max_error) {}

  /// Takes the pose if more correspondences agree with it than with any before.
  void offer(const Pose& pose) {
    const int count = count_inliers(pose, best_count_);
    if (count <= best_count_) return;
    best_count_ = count;
    best_ = pose;
    solved_ = false;
  }

  /// Solves on the best pose's inliers, and again for as long as that adds to them.
  void grow() {
    for (int round = 0; !solved_; ++round) {
      solution_.inliers = 0;
      for (std::size_t i = 0; i < all_.size(); ++i) {
        kept_[i] = all_[i];
        if (!is_inlier(best_, all_[i])) kept_[i].weight = 0.0;
        solution_.inliers += static_cast<int>(kept_[i].weight != 0.0);
      }
      Options exact = options_->solver;
      exact.prior_camera_R_world = best_.camera_R_world;
      static_cast<Solution&>(solution_) = solve(kept_, exact);
      solved_ = true;
      if (round + 1 < kMaxGrowingRounds && solution_.status != Status::degenerate) offer(solution_);
    }
  }

  int best_count() const { return best_count_; }
  const RobustSolution& solution() const { return solution_; }

 private:
  bool is_inlier(const Pose& pose, const Correspondence& c) const {
    return c.weight > 0.0 && detail::agrees(pose, c.point, c.ray, limit_);
  }

  /// It stops early once `to_beat` cannot be reached, or when the first points make that very unlikely.
  int count_inliers(const Pose& pose, int to_beat) const {
    int count = 0;
    auto misses_left = std::ssize(all_) - to_beat;
    const auto counts_all = [&](std::span<const Correspondence> part) {
      for (const Correspondence& c : part) {
        if (is_inlier(pose, c)) {
          ++count;
        } else if (--misses_left <= 0) {
          return false;
        }
      }
      return true;
    };
    const std::size_t half = std::min(all_.size() / 2 + 1, all_.size());
    if (counts_all(all_.first(half)) && !(options_->best_first && 4 * count < to_beat)) counts_all(all_.subspan(half));
    return count;
  }

  std::span<const Correspondence> all_;
  std::span<Correspondence> kept_;
  const RobustOptions* options_;
  double limit_;
  Pose best_;
  int best_count_ = 3;  // Any three agree with some pose.
  bool solved_ = true;
  RobustSolution solution_;
};

}  // namespace

RobustSolution solve_robust(std::span<const Correspondence> all, std::span<Correspondence> kept,
                            const RobustOptions& options) noexcept {
  RobustSolution failed;
  failed.degeneracy = kept.size() == all.size() ? Degeneracy::no_consensus : Degeneracy::invalid_number;
  if (kept.size() != all.size()) return failed;

  Consensus consensus(all, kept, options);
  if (options.prior) consensus.offer(*options.prior);
  const auto size = static_cast<double>(all.size());
  const double log_miss = std::log(1.0 - std::min(options.confidence, 1.0 - 1e-12));
  std::uint64_t state = options.seed;
  int needed = all.size() > 3 ? options.max_samples : 0;
  for (int samples = 0, counted = 3; samples < needed; ++samples) {
    if (consensus.best_count() > counted) {
      // On a handful of chance inliers the optimal solver is slow, and of no use.
      if (consensus.best_count() >= options.least_inliers) consensus.grow();
      counted = consensus.best_count();
      const double clean = std::min(std::pow(counted / size, 3), 0.999);
      needed = static_cast<int>(std::min<double>(needed, std::ceil(log_miss / std::log1p(-clean))));
    }
    const std::size_t range =
        options.best_first && samples % 2 == 0 ? std::min<std::size_t>(all.size(), 8 + samples / 8) : all.size();
    std::array<const Correspondence*, 3> sample{};
    for (const Correspondence*& drawn : sample) {
      state = state * 6364136223846793005U + 1442695040888963407U;
      drawn = &all[(state >> 32U) * range >> 32U];
    }
    std::array<Pose, 4> poses;
    for (int i = detail::solve_three_points(sample, poses); i-- > 0;) consensus.offer(poses[i]);
  }
  if (consensus.best_count() >= std::max(options.least_inliers, 4)) {
    consensus.grow();
    const RobustSolution& solution = consensus.solution();
    if (solution.status == Status::degenerate || !detail::could_be_chance(all, kept, solution, options))
      return solution;
  }
  std::transform(all.begin(), all.end(), kept.begin(), [](const Correspondence& c) {
    return Correspondence{c.point, c.ray, 0.0};
  });
  return failed;
}

}  // namespace npnp
