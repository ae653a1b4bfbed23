#include <fmt/core.h>

#include <bit>

#include "bench/bench.h"
#include "npnp/problem.h"
#include "support/files.h"
#include "support/opencv_peer.h"

namespace tellonav::bench {

namespace {

void check_robust(Report& report) {
  if (!std::filesystem::exists(testing::data_path("README.md")))
    return Report::note("real matches with outliers", "skipped: the data is absent");
  const std::vector<npnp::Correspondence> all = testing::matches_with_outliers();
  std::vector<npnp::Correspondence> kept(all.size());
  const auto peer = testing::opencv_ransac(all, testing::kThreePixelsOfOutliers);
  int ours = 0;
  int theirs = 0;
  const std::vector<double> s =
      race({[&] { ours = npnp::solve_robust(all, kept, {.max_error = testing::kThreePixelsOfOutliers}).inliers; },
            [&] { theirs = peer(); }},
           20);
  report.check("891 real matches, against solvePnPRansac",
               fmt::format("{:.1f}x; {} inliers against {}", s[1] / s[0], ours, theirs), "no slower, 700",
               s[0] <= s[1] && ours >= 700);
}

struct SolverCase {
  const char* name;
  testing::Scene scene;
  int points;
  double least_speed_up;
};

/// The time of each job over all the problems. Twenty parts are timed apart, so that a busy machine, which interrupts
/// long runs more often, does not favour the faster job.
std::vector<double> race_over_problems(const std::vector<std::function<void(int)>>& jobs, int count) {
  constexpr int kParts = 20;
  std::vector<std::function<void()>> parts;
  for (const auto& job : jobs) {
    for (int part = 0; part < kParts; ++part) {
      parts.emplace_back([&job, part, count] {
        for (int i = part * count / kParts; i < (part + 1) * count / kParts; ++i) job(i);
      });
    }
  }
  const std::vector<double> least = race(parts, 9);
  std::vector<double> sums(jobs.size());
  for (std::size_t i = 0; i < least.size(); ++i) sums[i / kParts] += least[i];
  return sums;
}

/// The two passes over all the points, against one read of each. Either follows the peer, as the solver does.
void note_sums(const char* name, const std::vector<testing::PnpProblem>& problems,
               const std::function<void(int)>& peer) {
  volatile std::uint64_t sink = 0;
  const auto read = [&](int i) {
    std::uint64_t bits = 0;  // One number of each correspondence brings in every cache line.
    for (const npnp::Correspondence& c : problems[i].correspondences) bits ^= std::bit_cast<std::uint64_t>(c.weight);
    sink = bits;
  };
  const auto add_up = [&](int i) {
    const auto& [all, r, t] = problems[i];
    npnp::detail::sum_products({all}, t, r, r);
    npnp::detail::sum_residuals({all}, t, r, t);
  };
  const auto count = static_cast<int>(problems.size());
  const std::vector<double> s = race_over_problems({peer, read, peer, add_up}, count);
  Report::note(fmt::format("{}: the sums over one read", name),
               fmt::format("{:.1f}x ({:.1f} us over {:.1f})", s[3] / s[1], 1e6 * s[3] / count, 1e6 * s[1] / count));
}

void check_size(Report& report, const SolverCase& c) {
  const int count = std::min(2000, 200000 / c.points);
  std::mt19937 random(1);
  std::vector<testing::PnpProblem> problems;
  std::vector<std::function<void()>> peers;
  int certified = 0;
  for (int i = 0; i < count; ++i) {
    problems.push_back(testing::make_pnp_problem(c.scene, c.points, 1.0, random));
    peers.push_back(testing::opencv_sqpnp(problems.back()));
    certified += static_cast<int>(npnp::solve(problems.back().correspondences).status == npnp::Status::certified);
  }
  const auto solve_all = [&](const npnp::Options& options) {
    return [&problems, options](int i) { npnp::solve(problems[i].correspondences, options); };
  };
  const auto peer_all = [&](int i) { peers[i](); };
  const std::vector<double> s = race_over_problems(
      {peer_all, solve_all({}), solve_all({.error = npnp::Error::angle}), solve_all({.method = npnp::Method::barrier})},
      count);
  report.check(c.name,
               fmt::format("{:.1f}x ({:.1f} us); angles {:.1f}x; barrier {:.2f}x; {} of {} certified", s[0] / s[1],
                           1e6 * s[1] / count, s[0] / s[2], s[0] / s[3], certified, count),
               fmt::format("at least {:g}x", c.least_speed_up),
               s[0] / s[1] >= c.least_speed_up && 1000 * certified >= 999 * count);
  if (c.points > 100) note_sums(c.name, problems, peer_all);
}

}  // namespace

void solver(Report& report) {
  using testing::Scene;
  Report::heading(
      "Solver against OpenCV's SQPnP: 1 px of noise, no prior, certificate included, mean of many problems");
  for (const SolverCase& c : {SolverCase{"one marker", Scene::one_marker, 4, 8.0},
                              {"4 points with depth", Scene::depth, 4, 3.0},
                              {"6", Scene::depth, 6, 12.0},
                              {"12", Scene::depth, 12, 10.0},
                              {"48", Scene::depth, 48, 10.0},
                              {"200", Scene::depth, 200, 6.0},
                              {"2,000", Scene::depth, 2000, 3.5},
                              {"16-point wall", Scene::wall, 16, 8.0},
                              {"16-point wall, 5 mm of relief", Scene::nearly_flat_wall, 16, 8.0}}) {
    check_size(report, c);
  }
  for (const int points : {6, 12, 48, 200}) {
    const testing::ErrorRatios over = testing::errors_over_least_pixels(Scene::depth, points, 2000);
    report.check(fmt::format("{} points: error over least pixels", points),
                 fmt::format("angles {:.3f}; distances {:.3f}", over.by_angle, over.by_distance), "1.03",
                 over.by_angle <= 1.03);
  }
  check_robust(report);
}

}  // namespace tellonav::bench
