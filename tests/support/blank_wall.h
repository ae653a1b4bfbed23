// Flights during which the camera faces a wall with no landmarks.
#pragma once

#include "support/flights.h"

namespace tellonav::testing {

/// In the example room, whose wall at -x has no markers: half a turn to face that wall, a metre sideways, and on round.
inline Setup blank_wall_route() {
  return setup_with_route(
      "waypoints:\n"
      "- {position: [-0.5, 0.5, 1.1], yaw_deg: 0, hold_s: 1}\n"
      "- {position: [-0.5, 0.5, 1.1], yaw_deg: 170}\n"
      "- {position: [-0.5, -0.5, 1.1], yaw_deg: 180}\n"
      "- {position: [-0.5, -0.5, 1.1], yaw_deg: -30, hold_s: 1}\n");
}

struct BlankFlight {
  sim::Flight flight;
  double blank_s = 0.0;  ///< The time that it flew by dead reckoning.
  double rms_m = 0.0;    ///< Of the true position from the reference, in that time alone.
};

inline BlankFlight fly_past_a_blank_wall(const Setup& setup, const sim::Scenario& scenario) {
  std::vector<std::pair<double, Eigen::Vector3d>> targets;
  const auto on_tick = [&](const FlightStatus& status, const Commands& /*commands*/) {
    // The reference leads the drone by its delay.
    if (status.warnings.has(Reason::dead_reckoning) && status.target)
      targets.emplace_back(status.time_s + status.estimate->delay_s.x(), *status.target);
  };
  BlankFlight blank{sim::fly_lockstep(setup, scenario, {.on_tick = on_tick})};
  for (const auto& [time_s, target] : targets)
    blank.rms_m +=
        (truth_at(blank.flight, time_s).position - target).squaredNorm() / static_cast<double>(targets.size());
  blank.rms_m = std::sqrt(blank.rms_m);
  blank.blank_s = kTickS * static_cast<double>(targets.size());
  return blank;
}

}  // namespace tellonav::testing
