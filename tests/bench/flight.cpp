#include <fmt/core.h>

#include <mutex>

#include "bench/bench.h"
#include "camera/frame_source.h"
#include "support/feature_trials.h"
#include "support/flights.h"

namespace tellonav::bench {
namespace {

std::vector<sim::Flight> fly_seeds(int count, const std::function<sim::Flight(std::uint64_t)>& fly) {
  std::vector<sim::Flight> flights(count);
  for_each_seed(count, [&](int seed) {
    flights[seed - 1] = fly(seed);
    flights[seed - 1].truth = {};
  });
  return flights;
}

void check_accuracy(Report& report, const std::string& name, const std::vector<sim::Flight>& flights,
                    std::optional<double> sim::Score::*measure, double most_m) {
  std::size_t completed = 0;
  double sum = 0.0;
  double worst = 0.0;
  for (const sim::Flight& flight : flights) {
    completed += static_cast<std::size_t>(flight.completed());
    sum += (flight.score.*measure).value_or(0.0);
    worst = std::max(worst, (flight.score.*measure).value_or(0.0));
  }
  report.check(name,
               fmt::format("{} of {}; mean {:.1f} cm, worst {:.1f}", completed, flights.size(),
                           100 * sum / static_cast<double>(flights.size()), 100 * worst),
               fmt::format("all, at most {:g} cm", 100 * most_m), completed == flights.size() && worst <= most_m);
}

}  // namespace

void flight(Report& report) {
  Report::heading("Simulated flights at 0.4 m/s with 2 cm/s of drift: RMS error of the true position");
  const auto flights = [](const char* route, int count, bool varied, bool render) {
    const Setup setup = testing::example_setup(route);
    return fly_seeds(count, [&](std::uint64_t seed) {
      return sim::fly_lockstep(setup, varied ? sim::Scenario::varied(seed) : sim::Scenario{seed}, {.render = render});
    });
  };
  check_accuracy(report, "true poses: rectangle, nominal", flights("square", 100, false, false),
                 &sim::Score::path_rms_m, 0.035);
  check_accuracy(report, "true poses: hover, nominal", flights("hover", 100, false, false), &sim::Score::hover_rms_m,
                 0.03);
  check_accuracy(report, "true poses: rectangle, varied drones", flights("square", 100, true, false),
                 &sim::Score::path_rms_m, 0.06);
  check_accuracy(report, "true poses: tour, varied drones", flights("tour", 100, true, false), &sim::Score::path_rms_m,
                 0.06);

  check_accuracy(report, "rendered: rectangle, nominal", flights("square", 6, false, true), &sim::Score::path_rms_m,
                 0.035);
  check_accuracy(report, "rendered: hover, nominal", flights("hover", 4, false, true), &sim::Score::hover_rms_m, 0.03);
  check_accuracy(report, "rendered: tour, varied drones", flights("tour", 6, true, true), &sim::Score::path_rms_m,
                 0.06);

  const Setup laptop = load_setup(testing::source_path("config/laptop.yaml"));
  const auto by_video = [&](std::uint64_t seed) {
    return sim::fly_lockstep(laptop, {.seed = seed, .video_loss = 0.01});
  };
  check_accuracy(report, "H.264, 0.3 s late, 1 % lost: rectangle", fly_seeds(4, by_video), &sim::Score::path_rms_m,
                 0.08);

  const testing::TempDir dir;
  const Setup markerless = testing::scan_and_map(dir, 1);
  const auto by_features = [&](std::uint64_t seed) { return sim::fly_lockstep(markerless, {.seed = seed}); };
  check_accuracy(report, "rendered, no markers: rectangle", fly_seeds(20, by_features), &sim::Score::path_rms_m, 0.06);

  const double started_s = monotonic_now_s();
  const sim::Flight timed = sim::fly_lockstep(testing::example_setup(), {});
  const double speed = timed.last_status.time_s / (monotonic_now_s() - started_s);
  report.check("rendered lockstep", fmt::format("{:.1f}x real time", speed), "at least 3x", speed >= 3.0);
}

void curves(Report& report) {
  Report::heading("Simulated flights from true poses: means over 100 varied drones that can reach the speed");
  struct Goal {
    const char* name;
    std::string route;
    double most_rms_m;
    double most_s;
  };
  const std::string rectangle = testing::replaced(testing::contents(testing::source_path("routes/square.yaml")),
                                                  "fence:", "corner_radius: 0.3\n#");
  // Three of the rectangle's corners are rounded. Its hold of 2 s is no part of the way.
  const double rectangle_s = (7.0 - 3 * 0.3 * (2.0 - 0.5 * std::numbers::pi)) / 0.4;
  for (const Goal& goal :
       {Goal{"circle of 72 waypoints", testing::circle_route(), 0.03, 11.0},
        {"figure of eight", testing::figure_of_eight_route(), 0.04, 1e3},
        {"rounded rectangle", testing::replaced(rectangle, ", hold_s: 2", ""), 0.04, 1.15 * rectangle_s}}) {
    const Setup setup = testing::setup_with_route(goal.route);
    const auto drones = testing::drones_that_reach(setup.route.speed_m_s, 100);
    Eigen::Array4d mean = Eigen::Array4d::Zero();
    for (const sim::Flight& flight :
         fly_seeds(100, [&](std::uint64_t i) { return sim::fly_lockstep(setup, drones[i - 1], {.render = false}); })) {
      const sim::Score& s = flight.score;
      mean += 0.01 * Eigen::Array4d(flight.completed(), s.path_s.value_or(0), s.path_rms_m.value_or(0),
                                    s.touchdown_m.value_or(0));
    }
    report.check(goal.name,
                 fmt::format("{:.0f} of 100; {:.1f} s, {:.1f} cm; touchdown {:.1f} cm", 100 * mean[0], mean[1],
                             100 * mean[2], 100 * mean[3]),
                 fmt::format("all; {}{:g} cm; 3 cm", goal.most_s < 100 ? fmt::format("{:.1f} s, ", goal.most_s) : "",
                             100 * goal.most_rms_m),
                 mean[0] > 0.995 && mean[1] <= goal.most_s && mean[2] <= goal.most_rms_m && mean[3] <= 0.03);
  }
}

void faults(Report& report) {
  Report::heading("Simulated flights of the rectangle: varied drones, one to three random faults each");
  const Setup setup = testing::example_setup();
  const char* asked = std::getenv("TELLONAV_FLIGHTS");
  for (const auto& [count, render] : {std::pair(asked != nullptr ? std::atoi(asked) : 1000, false), {20, true}}) {
    std::mutex mutex;
    int mishaps = 0;
    int completed = 0;
    for_each_seed(count, [&, rendered = render](int seed) {
      const sim::Scenario scenario = testing::scenario_with_random_faults(seed, rendered);
      const sim::Flight flown = sim::fly_lockstep(setup, scenario, {.render = rendered});
      const std::string mishap = testing::mishap_of(scenario, flown);
      const std::scoped_lock lock(mutex);
      completed += static_cast<int>(flown.completed());
      mishaps += static_cast<int>(!mishap.empty());
      if (!mishap.empty()) Report::note(mishap, testing::as_flags(scenario));
    });
    report.check(fmt::format("{}: {} flights, {} complete", render ? "rendered" : "true poses", count, completed),
                 fmt::format("{} left the fence, fell or stayed up", mishaps), "none", mishaps == 0);
  }
}

}  // namespace tellonav::bench
