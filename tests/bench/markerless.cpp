#include <fmt/core.h>

#include "bench/bench.h"
#include "support/process.h"
#include "support/sigma_trials.h"
#include "support/taught_rooms.h"

namespace tellonav::bench {

void walks(Report& report) {
  Report::heading("tellonav teach --walk, on a rendered room with furniture and no markers");
  std::vector<double> seconds;
  for (const int laps : {1, 36}) {
    Setup truth = testing::markerless_room(1, testing::furniture_of(1));
    const std::vector<Waypoint> lap = truth.route.waypoints;
    // Each lap is at another height and heading, so that the long walk is more than the short one repeated.
    for (int i = 1; i < laps; ++i) {
      for (Waypoint waypoint : std::span(lap).subspan(1)) {
        waypoint.position.z() += 0.1 * (i % 5);
        waypoint.yaw_rad = 0.7 * i;
        waypoint.hold_s = 0.0;
        truth.route.waypoints.push_back(waypoint);
      }
    }
    const testing::TempDir dir;
    const std::string log = sim::walk_for_teaching(truth, {}).log;
    const double walked_s = read_recording(log).states.back().time_s;
    const std::vector<std::string> command{"/usr/bin/time",
                                           "-f",
                                           "%M",
                                           "-o",
                                           dir / "kb",
                                           testing::binary_path("bin/tellonav"),
                                           "teach",
                                           "--walk",
                                           dir.write("walk.ulg", log),
                                           "--out",
                                           dir / "out"};
    seconds.push_back(race({[&] { testing::must_run(command); }}, 1)[0]);
    const double megabytes = std::stod(testing::contents(dir / "kb")) / 1e3;
    const std::string name =
        fmt::format("{:.0f} s, in a log of {:.0f} MB", walked_s, static_cast<double>(log.size()) / 1e6);
    const std::string figure = fmt::format("{:.0f} s and {:.0f} MB", seconds.back(), megabytes);
    if (laps == 1) report.check(name, figure, "60 s, 500 MB", seconds[0] <= 60.0 && megabytes <= 500.0);
    if (laps > 1)
      report.check(name, fmt::format("{}: {:.1f}x", figure, seconds[1] / seconds[0]), "15x",
                   seconds[1] <= 15.0 * seconds[0]);
  }
}

void sigma(Report& report) {
  Report::heading("A weak map of features, or a wrong lens: rendered, 500 frames in each of three rooms");
  for (const auto& [name, weak] : {std::pair("nothing wrong", testing::WeakMap{}),
                                   {"focal length 5 % out", {.located_focal = 1.05}},
                                   {"  and so in the mapping too", {.mapped_focal = 1.05, .located_focal = 1.05}},
                                   {"a scan of 20 cm, its poses 5 % out", {.span_m = 0.2, .pose_error = 0.05}},
                                   {"walls 8 to 11 m away", {.room_scale = 4.0}}}) {
    testing::SigmaTrial all;
    for (const int seed : {1, 2, 3}) {
      const testing::SigmaTrial trial = try_weak_map(weak, seed, 500);
      all.errors.errors.insert(all.errors.errors.end(), trial.errors.errors.begin(), trial.errors.errors.end());
      all.sigmas.errors.insert(all.sigmas.errors.end(), trial.sigmas.errors.begin(), trial.sigmas.errors.end());
      all.lens_warnings += trial.lens_warnings;
    }
    report.check(name,
                 fmt::format("{} ok, {:.1f} cm, sigma {:.1f}; {:.1f} % within 3; {} warned", all.errors.located(),
                             100 * all.errors.quantile(0.5), 100 * all.sigmas.quantile(0.5),
                             100 * all.share_within_3_sigma(), all.lens_warnings),
                 "95 %", all.share_within_3_sigma() >= 0.95);
  }
}

}  // namespace tellonav::bench
