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

}  // namespace

void solver(Report& report) {
  using testing::Scene;
  constexpr int kProblems = 500;
  struct Case {
    const char* name;
    Scene scene;
    int points;
    double least_speed_up;
  };
  Report::heading("Solver against OpenCV's SQPnP: 1 px of noise, no prior, certificate included, mean of 500 problems");
  for (const Case& c : {Case{"12 points with depth", Scene::depth, 12, 8.0},
                        {"16-point wall", Scene::wall, 16, 8.0},
                        {"16-point wall, 5 mm of relief", Scene::nearly_flat_wall, 16, 1.0},
                        {"one marker", Scene::one_marker, 4, 0.0}}) {
    std::mt19937 random(1);
    std::vector<testing::PnpProblem> problems;
    std::vector<std::function<void()>> peers;
    for (int i = 0; i < kProblems; ++i) {
      problems.push_back(testing::make_pnp_problem(c.scene, c.points, 1.0, random));
      peers.push_back(testing::opencv_sqpnp(problems.back()));
    }
    const auto solve_all = [&](npnp::Method method) {
      return [&problems, method] {
        for (const auto& problem : problems) npnp::solve(problem.correspondences, {.method = method});
      };
    };
    const auto peer_all = [&] {
      for (const auto& peer : peers) peer();
    };
    const std::vector<double> s = race({solve_all(npnp::Method::npnp), peer_all, solve_all(npnp::Method::barrier)}, 7);
    const double us = 1e6 / kProblems;
    const std::string fast = fmt::format("{:.1f}x ({:.1f} us against {:.1f})", s[1] / s[0], us * s[0], us * s[1]);
    if (c.least_speed_up > 0.0) {
      report.check(c.name, fast, fmt::format("at least {:g}x", c.least_speed_up), s[1] / s[0] >= c.least_speed_up);
    } else {
      Report::note(c.name, fast);
    }
    if (c.scene == Scene::depth) {
      report.check("  the barrier method alone",
                   fmt::format("{:.1f}x SQPnP's time ({:.1f} us)", s[2] / s[1], us * s[2]), "under 15x",
                   s[2] / s[1] < 15.0);
    }
  }
  check_robust(report);
}

}  // namespace tellonav::bench
