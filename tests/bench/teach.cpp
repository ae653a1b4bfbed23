#include <fmt/core.h>

#include <mutex>

#include "bench/bench.h"
#include "support/taught_rooms.h"

namespace tellonav::bench {
namespace {

constexpr int kSeeds = 20;

class Tally {
 public:
  explicit Tally(Report& report) : report_(&report) {}

  void add(const std::string& name, double value) {
    const std::scoped_lock lock(mutex_);
    values_[name].push_back(value);
  }

  void add_flight(int seed, const testing::Learnt& learnt, const sim::Flight& flight) {
    if (!flight.completed()) Report::note(fmt::format("  seed {}", seed), std::string(name_of(flight.outcome())));
    add("completed", flight.completed() ? 1.0 : 0.0);
    add("legs, cm", 100 * flight.score.path_rms_m.value_or(1.0));
    add("pauses, cm", 100 * flight.score.hover_rms_m.value_or(1.0));
    add("estimate, cm", 100 * flight.score.estimate_rms_m.value_or(1.0));
    add("focal length, %", 100 * learnt.focal_error);
    add("mount, degrees", learnt.mount_error_deg);
    add("latency, ms", 1000 * learnt.latency_error_s);
  }

  /// With no `most`, it is only shown.
  void show(const std::string& name, std::optional<double> most = std::nullopt) {
    const std::vector<double>& values = values_[name];
    const Eigen::Map<const Eigen::VectorXd> all(values.data(), std::ssize(values));
    const std::string figure = fmt::format("mean {:.2f}, worst {:.2f}", all.mean(), all.maxCoeff());
    if (!most) return Report::note(name, figure);
    const auto within = (all.array() <= *most).count();
    report_->check(name, fmt::format("{}; {} within", figure, within), fmt::format("{:g} in each", *most),
                   within == all.size());
  }

  void show_completed(int flights) {
    const auto count = std::count(values_["completed"].begin(), values_["completed"].end(), 1.0);
    report_->check("flights completed", fmt::format("{} of {}", count, flights), "all", count == flights);
  }

 private:
  Report* report_;
  std::mutex mutex_;
  std::map<std::string, std::vector<double>> values_;
};

sim::Scenario flawed(int seed) { return {.seed = static_cast<std::uint64_t>(seed), .flaws = sim::Flaws().add("all")}; }

}  // namespace

void teach(Report& report) {
  Report::heading("Teach from nothing, then fly: rendered, every flaw, three rooms");
  Tally tally(report);
  for_each_seed(kSeeds, [&](int seed) {
    Setup truth = testing::example_room(seed);
    // Every second walk pauses at the corners too; the others only pass them.
    for (Waypoint& waypoint : truth.route.waypoints) waypoint.hold_s = seed % 2 == 0 ? 2.0 : waypoint.hold_s;
    const sim::TaughtWalk walk = sim::walk_for_teaching(truth, flawed(seed));
    try {
      const testing::Learnt learnt = testing::learn_from(walk, truth, flawed(seed));
      tally.add_flight(seed, learnt, testing::fly_learnt(learnt, truth, flawed(seed), walk.truth_T_map));
    } catch (const std::runtime_error& error) {
      Report::note(fmt::format("  seed {}", seed), error.what());
    }
  });
  tally.show_completed(kSeeds);
  tally.show("legs, cm", 4.0);
  tally.show("pauses, cm", 4.0);
  tally.show("estimate, cm");
  tally.show("focal length, %", 0.4);
  tally.show("mount, degrees", 1.0);
  tally.show("latency, ms", 15.0);
}

void markerless(Report& report) {
  Report::heading("Teach a room with no markers, then fly: rendered, every flaw; every second room has furniture");
  Tally tally(report);
  for_each_seed(kSeeds, [&](int seed) {
    const Setup truth = testing::markerless_room(
        seed, seed % 2 == 0 ? testing::furniture_of(seed) : std::vector<SimulatedRoom::Thing>());
    const sim::TaughtWalk walk = sim::walk_for_teaching(truth, flawed(seed));
    try {
      const testing::Learnt learnt = testing::learn_from(walk, truth, flawed(seed));
      const sim::Flight flight = testing::fly_learnt(learnt, truth, flawed(seed), walk.truth_T_map);
      const double scale = 100 * scale_error(learnt, truth, flawed(seed));
      int placed = 0;
      int frames = 0;
      const std::string& said = learnt.room.report;
      std::sscanf(&said.at(said.rfind(';')), "; %d of %d", &placed, &frames);
      tally.add_flight(seed, learnt, flight);
      tally.add("frames not placed", frames - placed);
      tally.add("scale, %", std::abs(scale));
      tally.add("warnings", static_cast<double>(learnt.room.warnings.size()));
      Report::note(fmt::format("  seed {}", seed),
                   fmt::format("{} of {} placed, scale {:+.1f} %, legs {:.1f} cm, {} warnings", placed, frames, scale,
                               100 * flight.score.path_rms_m.value_or(1.0), learnt.room.warnings.size()));
    } catch (const std::runtime_error& error) {
      Report::note(fmt::format("  seed {}", seed), error.what());
    }
  });
  tally.show_completed(kSeeds);
  tally.show("frames not placed", 0.0);
  tally.show("scale, %", 1.5);
  tally.show("legs, cm", 5.0);
  tally.show("pauses, cm", 5.0);
  for (const char* name : {"estimate, cm", "focal length, %", "mount, degrees", "latency, ms", "warnings"})
    tally.show(name);
}

void stabilised(Report& report) {
  for (const bool is_bare : {false, true}) {
    Report::heading(fmt::format("Teach through a stabilised camera, then fly: rendered, every flaw, {}",
                                is_bare ? "no markers" : "markers"));
    Tally tally(report);
    for_each_seed(kSeeds, [&](int seed) {
      const Setup truth = testing::stabilised_room(seed, is_bare);
      sim::Scenario scenario = flawed(seed);
      std::string name = fmt::format("  {:2}", seed);
      scenario.flaws.add("stabilised");
      for (const auto& [bit, kind] : {std::pair(1, "crop"), {2, "low-pass"}, {4, "in-flight"}}) {
        if ((seed & bit) == 0) continue;
        scenario.flaws.add(std::string("stabilised-") + kind);
        name += std::string(" ") + kind;
      }
      const sim::TaughtWalk walk = sim::walk_for_teaching(truth, scenario);
      try {
        const testing::Learnt learnt = testing::learn_from(walk, truth, scenario);
        const sim::Flight flight = testing::fly_learnt(learnt, truth, scenario, walk.truth_T_map);
        const bool on_the_walk = !scenario.flaws.has(sim::Flaw::stabilised_in_flight);
        tally.add_flight(seed, learnt, flight);
        tally.add("walk misjudged", static_cast<double>(learnt.setup.config.flight.stabilised_camera != on_the_walk));
        tally.add("flight misjudged", static_cast<double>(!flight.last_status.stabilised_camera));
        Report::note(name, fmt::format("legs {:.1f} cm, pauses {:.1f} cm", 100 * flight.score.path_rms_m.value_or(1.0),
                                       100 * flight.score.hover_rms_m.value_or(1.0)));
      } catch (const std::runtime_error& error) {
        Report::note(name, error.what());
      }
    });
    tally.show_completed(kSeeds);
    for (const char* name : {"legs, cm", "pauses, cm"}) tally.show(name, is_bare ? 5.0 : 4.0);
    for (const char* name : {"walk misjudged", "flight misjudged"}) tally.show(name, 0.0);
    for (const char* name : {"focal length, %", "latency, ms"}) tally.show(name);
  }
}

void refine(Report& report) {
  Tally walls(report);
  Tally flat(report);
  for_each_seed(kSeeds + kSeeds / 2, [&](int seed) {
    const Setup truth = testing::example_room(seed);
    const testing::Learnt learnt = testing::learn_by_flying(truth, flawed(seed));
    (seed % 3 == 2 ? flat : walls).add_flight(seed, learnt, testing::fly_learnt(learnt, truth, flawed(seed)));
  });
  for (const auto& [tally, room, count] : {std::tuple(&walls, "markers on three or four walls", kSeeds),
                                           {&flat, "ten of twelve on one wall", kSeeds / 2}}) {
    Report::heading(fmt::format("One flight with every flaw, refine, and fly again: rendered, {}", room));
    tally->show_completed(count);
    tally->show("estimate, cm", 3.5);
    tally->show("legs, cm", 4.5);
    for (const char* name : {"focal length, %", "mount, degrees", "latency, ms"}) tally->show(name);
  }
}

}  // namespace tellonav::bench
