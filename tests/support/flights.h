#pragma once

#include "sim/lockstep.h"

namespace tellonav::testing {

/// config/sim.yaml, with one of the routes in routes/.
Setup example_setup(const std::string& route = "square");

/// The example room with a route of these waypoints and other keys, in the examples' fence.
Setup setup_with_route(const std::string& yaml);
/// 72 waypoints round a circle of 0.8 m, and a figure of eight 2.4 m long, both at 0.6 m/s.
std::string circle_route();
std::string figure_of_eight_route();
/// The first so many varied drones whose top speed is at least that.
std::vector<sim::Scenario> drones_that_reach(double speed_m_s, std::size_t count);

/// A varied drone with one to three faults at random times. Faults that need pictures come only with `rendered`.
sim::Scenario scenario_with_random_faults(std::uint64_t seed, bool rendered);

/// The flags with which `tellonav sim` flies such a scenario.
std::string as_flags(const sim::Scenario& scenario);

/// What no fault excuses, in a few words; or nothing.
std::string mishap_of(const sim::Scenario& scenario, const sim::Flight& flight);

/// The sample at that time, or the last.
const sim::TruthSample& truth_at(const sim::Flight& flight, double time_s);

}  // namespace tellonav::testing
