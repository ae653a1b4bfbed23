#include <fmt/core.h>

#include <mutex>

#include "bench/bench.h"
#include "support/taught_rooms.h"

namespace tellonav::bench {
namespace {

struct FlawedFlights {
  int count = 0;
  int completed = 0;
  int lens_blamed = 0;
  int map_blamed = 0;
  double worst_path_m = 0.0;
  double worst_estimate_m = 0.0;
  double mean_estimate_m = 0.0;
  double mean_stick_change = 0.0;
  sim::PoseTally poses;
};

/// The seeds take the rooms in turn.
FlawedFlights fly_with(const sim::Flaws& flaws, int count) {
  FlawedFlights all{count};
  std::mutex mutex;
  for_each_seed(count, [&](int seed) {
    const sim::Flight flight =
        sim::fly_lockstep(testing::example_room(seed), {.seed = static_cast<std::uint64_t>(seed), .flaws = flaws});
    const std::scoped_lock lock(mutex);
    if (!flight.completed()) Report::note(fmt::format("  seed {}", seed), std::string(name_of(flight.outcome())));
    all.completed += static_cast<int>(flight.completed());
    all.lens_blamed += static_cast<int>(flight.last_status.warnings.has(Reason::lens_wrong));
    all.map_blamed += static_cast<int>(flight.last_status.warnings.has(Reason::map_wrong));
    all.worst_path_m = std::max(all.worst_path_m, flight.score.path_rms_m.value_or(1.0));
    all.worst_estimate_m = std::max(all.worst_estimate_m, flight.score.estimate_rms_m.value_or(1.0));
    all.mean_estimate_m += flight.score.estimate_rms_m.value_or(1.0) / count;
    all.mean_stick_change += flight.score.stick_change_rms.value_or(100.0) / count;
    all.poses.add(flight.poses);
  });
  return all;
}

}  // namespace

void flaws(Report& report) {
  Report::heading("Rendered flights of the rectangle in three rooms, with the flaws of real ones");
  const auto check = [&](const std::string& name, const sim::Flaws& flaws, int count, double most_median_m) {
    FlawedFlights flown = fly_with(flaws, count);
    const sim::PoseTally& poses = flown.poses;
    // Someone in the way, or the blur of twice the shake, hides markers: those poses are rightly weak.
    const bool has_all = flaws.present == sim::Flaws().add("all").present;
    const bool hides_markers = flaws.has(sim::Flaw::person) || flaws.shake_deg > sim::Flaws().shake_deg;
    report.check(name,
                 fmt::format("{} of {}; path at worst {:.1f} cm", flown.completed, count, 100 * flown.worst_path_m),
                 has_all ? "all" : "all, 5 cm", flown.completed == count && (has_all || flown.worst_path_m <= 0.05));
    report.check("  poses",
                 fmt::format("median {:.2f} cm, {:.1f} % ok, {:.1f} % in 3 sigma", 100 * poses.error_m(0.5),
                             100 * poses.ok_share(), 100 * poses.share_within_3_sigma()),
                 fmt::format("{:g}, {}95", 100 * most_median_m, hides_markers ? "" : "98, "),
                 poses.error_m(0.5) <= most_median_m && poses.share_within_3_sigma() >= 0.95 &&
                     (hides_markers || poses.ok_share() >= 0.98));
    report.check("  estimate",
                 fmt::format("mean {:.1f} cm, worst {:.1f}", 100 * flown.mean_estimate_m, 100 * flown.worst_estimate_m),
                 "9 cm", flown.worst_estimate_m <= 0.09);
    report.check("  blamed", fmt::format("the lens in {}, the map in {}", flown.lens_blamed, flown.map_blamed),
                 "what is wrong, and no more",
                 flown.lens_blamed == (flaws.has(sim::Flaw::lens) ? count : 0) &&
                     flown.map_blamed == (flaws.has(sim::Flaw::tape) ? count : 0));
    return flown;
  };
  const FlawedFlights none = check("no flaw", {}, 9, 0.003);
  const FlawedFlights all = check("all flaws", sim::Flaws().add("all"), 50, 0.09);
  report.check("  sticks' change in a tick",
               fmt::format("{:.1f} units RMS, against {:.1f} with none", all.mean_stick_change, none.mean_stick_change),
               "within a tenth", all.mean_stick_change <= 1.1 * none.mean_stick_change);
  check("tape", sim::Flaws().add("tape"), 18, 0.035);
  check("shake", sim::Flaws().add("shake"), 9, 0.015);
  check("twice the shake", sim::Flaws{.shake_deg = 0.4}.add("shake"), 3, 0.03);
  for (const double hz : {30.0, 130.0, 300.0})
    check(fmt::format("shake at {:g} Hz", hz), sim::Flaws{.shake_hz = hz}.add("shake"), 3, 0.03);
  check("lens", sim::Flaws().add("lens"), 6, 0.035);
}

}  // namespace tellonav::bench
