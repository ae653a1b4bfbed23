#include "support/flights.h"

#include <fmt/core.h>

#include "config/route_file.h"
#include "geometry/angles.h"
#include "support/files.h"

namespace tellonav::testing {

Setup example_setup(const std::string& route) {
  return load_setup(source_path("config/sim.yaml"), source_path("routes/" + route + ".yaml"));
}

Setup setup_with_route(const std::string& yaml) {
  Setup setup = example_setup();
  setup.route = parse_route({"route.yaml", "fence: {min: [-2, -1.7, 0], max: [2, 1.7, 2.2]}\n" + yaml});
  return setup;
}

std::string circle_route() {
  std::string yaml = "speed: 0.6\nwaypoints:\n";
  for (int i = 0; i <= 72; ++i)
    yaml += fmt::format("- {{position: [{:.3f}, {:.3f}, 1.1]}}\n", 0.8 * std::cos(radians(5 * i)),
                        0.8 * std::sin(radians(5 * i)));
  return yaml;
}

std::string figure_of_eight_route() {
  std::string yaml = "speed: 0.6\nwaypoints:\n- spline:\n";
  for (int i = 0; i <= 16; ++i)
    yaml +=
        fmt::format("  - [{:.3f}, {:.3f}, 1.1]\n", 1.2 * std::sin(radians(22.5 * i)), 0.6 * std::sin(radians(45 * i)));
  return yaml;
}

std::vector<sim::Scenario> drones_that_reach(double speed_m_s, std::size_t count) {
  std::vector<sim::Scenario> drones;
  for (std::uint64_t seed = 1; drones.size() < count; ++seed) {
    const sim::AirframeModel model = sim::AirframeModel::varied(seed);
    if (0.016 * model.gain * (Limits().stick - model.dead_band) >= speed_m_s)
      drones.push_back({.seed = seed, .airframe = model});
  }
  return drones;
}

sim::Scenario scenario_with_random_faults(std::uint64_t seed, bool rendered) {
  using enum sim::FaultKind;
  sim::Scenario scenario = sim::Scenario::varied(seed);
  sim::Random random(seed, 100);
  const auto faults = sim::sweep_faults();
  for (const auto count = std::ssize(scenario.faults) + 1 + random.below(3); std::ssize(scenario.faults) < count;) {
    const sim::FaultInfo& info = faults[random.below(static_cast<int>(faults.size()))];
    if ((info.kind == moved_marker && !rendered) || info.kind == lost_key_frame) continue;
    const bool before_take_off = info.kind == late_ok || info.kind == lost_ok || info.kind == refuse_take_off ||
                                 info.kind == slow_take_off || info.kind == reversed_velocities || info.kind == hot;
    const bool passes = info.duration_s > 100.0 && !before_take_off && random.chance(0.4);
    const double at_s = before_take_off ? 0.0 : 0.1 * random.below(330);
    scenario.faults.push_back({info.kind, at_s, passes ? 0.1 * (3 + random.below(50)) : info.duration_s});
  }
  return scenario;
}

std::string as_flags(const sim::Scenario& scenario) {
  std::string flags = fmt::format("--vary --seed {}", scenario.seed);
  for (const sim::Fault& fault :
       std::span(scenario.faults).subspan(sim::Scenario::varied(scenario.seed).faults.size())) {
    flags += fmt::format(" --fault {}@{:g}", sim::all_faults()[static_cast<std::size_t>(fault.kind)].name, fault.at_s);
    if (fault.duration_s < 100.0) flags += fmt::format("+{:g}", fault.duration_s);
  }
  return flags;
}

std::string mishap_of(const sim::Scenario& scenario, const sim::Flight& flight) {
  using enum sim::FaultKind;
  const auto has = [&](sim::FaultKind kind) {
    return std::any_of(scenario.faults.begin(), scenario.faults.end(), [&](const auto& f) { return f.kind == kind; });
  };
  if (flight.score.left_fence) return "left the fence";
  if (!flight.score.on_ground || (flight.drone_timed_out && !has(ignore_land))) return "not landed";
  double ordered_s = sim::kForever;  // A daemon that is restarted has to begin again.
  for (const sim::StateChange& change : flight.changes)
    ordered_s = change.state == State::landing ? change.time_s : ordered_s;
  for (const sim::Fault& fault : scenario.faults) {
    if (fault.kind == sigkill || fault.kind == hang) ordered_s = std::max(ordered_s, fault.at_s + fault.duration_s);
  }
  for (const sim::TruthSample& sample : flight.truth) {
    if (sample.phase == sim::Airframe::Phase::falling && !has(crash) && !has(drone_reboot)) return "fell";
    if (sample.phase != sim::Airframe::Phase::parked && sample.time_s > ordered_s + 40.0) return "up 40 s after land";
  }
  return "";
}

const sim::TruthSample& truth_at(const sim::Flight& flight, double time_s) {
  return flight.truth[std::min(flight.truth.size() - 1, static_cast<std::size_t>(std::lround(time_s / kTickS)))];
}

}  // namespace tellonav::testing
