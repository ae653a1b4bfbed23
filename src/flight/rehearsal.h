#pragma once

#include <functional>

#include "flight/estimate.h"
#include "flight/route.h"
#include "flight/settings.h"

namespace tellonav {

struct Rehearsal {
  double length_m = 0.0;
  double duration_s = 0.0;  ///< Take-off and landing included.
};

/// Flies the route from its first waypoint with a drone that is just as configured. `visit`, if given, sees each tick
/// of the first two laps: the listed waypoint that is next, from 0, and the place and yaw.
Rehearsal rehearse(Route route, const FlightSettings& settings,
                   const std::function<void(int, const Axes&)>& visit = {});

}  // namespace tellonav
