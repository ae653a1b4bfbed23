#include <fmt/core.h>

#include "bench/bench.h"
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
    return [&problems, options] {
      for (const auto& problem : problems) npnp::solve(problem.correspondences, options);
    };
  };
  const auto peer_all = [&] {
    for (const auto& peer : peers) peer();
  };
  const std::vector<double> s = race(
      {peer_all, solve_all({}), solve_all({.error = npnp::Error::angle}), solve_all({.method = npnp::Method::barrier})},
      9);
  report.check(c.name,
               fmt::format("{:.1f}x ({:.1f} us); angles {:.1f}x; barrier {:.2f}x; {} of {} certified", s[0] / s[1],
                           1e6 * s[1] / count, s[0] / s[2], s[0] / s[3], certified, count),
               fmt::format("at least {:g}x", c.least_speed_up),
               s[0] / s[1] >= c.least_speed_up && 1000 * certified >= 999 * count);
}

}  // namespace

void solver(Report& report) {
  using testing::Scene;
  Report::heading(
      "Solver against OpenCV's SQPnP: 1 px of noise, no prior, certificate included, mean of many problems");
  for (const SolverCase& c : {SolverCase{"one marker", Scene::one_marker, 4, 8.0},
                              {"4 points with depth", Scene::depth, 4, 3.0},
                              {"6", Scene::depth, 6, 4.0},
                              {"12", Scene::depth, 12, 10.0},
                              {"48", Scene::depth, 48, 5.0},
                              {"200", Scene::depth, 200, 4.0},
                              {"2,000", Scene::depth, 2000, 2.5},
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
