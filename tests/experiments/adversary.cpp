#include "experiments/adversary.h"

#include "npnp/problem.h"
#include "sim/random.h"

namespace tellonav::experiments {
namespace {

Eigen::Vector3d random_vector(sim::Random& random, double sigma) {
  return {random.normal(sigma), random.normal(sigma), random.normal(sigma)};
}

/// The optimum, by random descents that share no code with the solver's. It stops once one gets under `enough`.
double least_by_search(const npnp::detail::Problem& problem, bool in_front, double enough, sim::Random& random) {
  double least = 1e9;
  for (int start = 0; start < 40 && least > enough; ++start) {
    Eigen::Matrix3d rotation;
    double cost = 1e9;
    for (double reach = 3.0; reach > 1e-5 && cost > enough;) {
      const Eigen::Matrix3d next =
          rotation_from_vector(random_vector(random, reach)) * (cost < 1e9 ? rotation : Eigen::Matrix3d::Identity());
      const bool better = (!in_front || problem.depth_at(next) >= 0.0) && problem.cost_at(next) < cost;
      if (better) std::tie(rotation, cost) = std::pair(next, problem.cost_at(next));
      if (cost < 1e9) reach = std::min(3.0, reach * (better ? 1.5 : 0.97));
    }
    least = std::min(least, cost);
  }
  return least;
}

/// Each point and its ray, turned together by the twelve rotations of a tetrahedron. The cost then has many equal
/// minima, and the symmetry of Choi and Lam's quartic, which is positive but no sum of squares.
Matches with_tetrahedral_symmetry(const Matches& seeds) {
  Matches matches;
  for (const npnp::Correspondence& seed : seeds) {
    for (int k = 0; k < 12; ++k) {
      const auto turned = [&](const Eigen::Vector3d& v) {
        const double x = k % 2 == 0 ? 1.0 : -1.0;
        const double y = k % 4 < 2 ? 1.0 : -1.0;
        return Eigen::Vector3d(x * v[k / 4], y * v[(k / 4 + 1) % 3], x * y * v[(k / 4 + 2) % 3]);
      };
      matches.push_back({turned(seed.point), turned(seed.ray)});
    }
  }
  return matches;
}

/// Without `in_front` the optimum is the paper's. Its relaxation is weaker than ours, so a gap here is one there too.
Hunt hunt(const char* family, bool symmetric, bool in_front) {
  constexpr int kStarts = 1000;
  constexpr int kSteps = 10;
  constexpr int kStepsOnceLoose = 200;
  Hunt result{family};
  sim::Random random(1);
  for (int start = 0; start < kStarts; ++start) {
    Matches seeds(symmetric ? 1 + start % 3 : 3 + start % 6, {Eigen::Vector3d::Zero(), Eigen::Vector3d::Zero()});
    double widest = -1e9;
    for (int step = 0; step < (widest > kLooseGap && widest == result.widest_gap ? kStepsOnceLoose : kSteps); ++step) {
      Matches next = seeds;
      for (npnp::Correspondence& c : next) {
        const double reach = step == 0 ? 1.0 : (widest > kLooseGap ? 0.05 : 0.4);
        c.point += random_vector(random, reach);
        c.ray += random_vector(random, symmetric ? reach : 0.4 * reach);
        if (!symmetric) c.ray.z() = 1.0;
      }
      const Matches matches = symmetric ? with_tetrahedral_symmetry(next) : next;
      npnp::detail::Problem problem;
      if (npnp::detail::reduce({matches}, problem) != npnp::Degeneracy::none) continue;
      const npnp::Solution solution = npnp::solve(matches);
      const double bound = solution.lower_bound / problem.spread;
      const double least =
          std::min(solution.cost / problem.spread, least_by_search(problem, in_front, bound + 0.5 * kLooseGap, random));
      const double gap = least - bound;
      ++result.tried;
      result.loose += static_cast<int>(gap > kLooseGap);
      result.loose_but_certified += static_cast<int>(gap > kLooseGap && solution.status == npnp::Status::certified);
      if (gap > widest) std::tie(widest, seeds) = std::pair(gap, next);
      if (gap <= result.widest_gap) continue;
      result.widest_gap = gap;
      result.widest_gap_by_csdp = least - solve_by_csdp(matches).lower_bound / problem.spread;
      result.widest = matches;
    }
  }
  return result;
}

}  // namespace

std::vector<Hunt> hunt_for_gaps() {
  return {hunt("3 to 8 points, unrelated rays of one camera; the scene kept in front", false, true),
          hunt("The same, with the paper's problem, which allows it behind", false, false),
          hunt("Symmetric scenes with rays all around; the paper's problem", true, false)};
}

}  // namespace tellonav::experiments
