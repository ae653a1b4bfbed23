// A drone's own response to its sticks, from a flight's log.
#pragma once

#include "flight_log/replay.h"

namespace tellonav::ground {

/// Nothing for axes that the flight did not work hard enough to tell.
struct DynamicsFit {
  std::optional<AxisResponse> horizontal;
  std::optional<AxisResponse> vertical;
  std::optional<AxisResponse> yaw;
};

DynamicsFit fit_dynamics(const Replay& flight);

/// Lines to paste into the configuration, with the rest as comments.
std::string dynamics_advice(const DynamicsFit& fit);

}  // namespace tellonav::ground
