#include <fmt/core.h>

#include "bench/bench.h"
#include "landmarks/features/feature_map.h"
#include "support/taught_rooms.h"

namespace tellonav::bench {

void days(Report& report) {
  constexpr int kDays = 10;
  const Setup truth = testing::markerless_room(2, testing::furniture_of(2));
  const sim::Scenario scenario{.seed = 2, .flaws = sim::Flaws().add("all")};
  const sim::TaughtWalk walk = sim::walk_for_teaching(truth, scenario);
  const testing::Learnt taught = testing::learn_from(walk, truth, scenario);
  for (const bool refines : {true, false}) {
    Report::heading(
        fmt::format("Another 10 % of a taught room's texture is replaced each day: rendered, every flaw, {}",
                    refines ? "refined after each flight" : "never refined"));
    int day = 0;
    int completed = 0;
    for (const auto& [flight, learnt] : fly_for_days(taught, truth, scenario, walk.truth_T_map, kDays, 0.1, refines)) {
      completed += static_cast<int>(flight.completed());
      const std::string outcome = flight.completed() ? fmt::format("estimate {:.1f} cm, path {:.1f} cm",
                                                                   100 * flight.score.estimate_rms_m.value_or(1.0),
                                                                   100 * flight.score.path_rms_m.value_or(1.0))
                                                     : fmt::format("not completed: {}", name_of(flight.outcome()));
      Report::note(fmt::format("  day {}", ++day),
                   fmt::format("{}; then {} points, focal length {:.2f} % out", outcome,
                               learnt.setup.map.features()->points.size(), 100 * learnt.focal_error));
    }
    const std::string figure = fmt::format("{} of {}", completed, kDays);
    if (refines) report.check("flights completed", figure, "all", completed == kDays);
    if (!refines) Report::note("flights completed", figure);
  }
}

}  // namespace tellonav::bench
