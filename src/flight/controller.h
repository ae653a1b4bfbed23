#pragma once

#include "flight/estimate.h"
#include "flight/settings.h"
#include "tello/protocol.h"

namespace tellonav {

/// Where the drone should be when the horizontal sticks sent now begin to act.
struct Reference {
  Axes position = Axes::Zero();
  Axes velocity = Axes::Zero();
  Axes acceleration = Axes::Zero();
};

struct Steering {
  Sticks sticks;
  Axes setpoint = Axes::Zero();  ///< The world velocities that those sticks ask for, at the configured gains.
};

/// Compares the reference with the state one delay ahead, inverts the lag, and undoes the sticks' soft centre.
/// The level sticks ask for no more than `max_horizontal_m_s`.
Steering steer(const Reference& reference, const Estimate& estimate, const FlightSettings& settings,
               double max_horizontal_m_s);

/// The sticks that ask for `velocity` in the world frame, at the estimated gains, and with the same limit.
Steering sticks_for(const Axes& velocity, const Estimate& estimate, const FlightSettings& settings,
                    double max_horizontal_m_s);

/// The speed that a stick at its limit gives, at the configured gain.
inline double top_speed(const AxisResponse& response, const Limits& limits) {
  return response.gain * (limits.stick - response.dead_band);
}

}  // namespace tellonav
