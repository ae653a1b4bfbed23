// A drone's own response to its sticks, from a flight's log.
#pragma once

#include "flight_log/replay.h"

namespace tellonav {

/// Nothing for axes that the flight did not work hard enough to tell.
struct DynamicsFit {
  std::optional<AxisResponse> horizontal;
  std::optional<AxisResponse> vertical;
  std::optional<AxisResponse> yaw;
  /// With `horizontal`: how far left of the log's mount the camera looks, by the direction in which sticks acted.
  double mount_yaw_rad = 0.0;
  double mount_yaw_sigma_rad = 0.0;
};

DynamicsFit fit_dynamics(const Replay& flight);

/// As the configuration has it, in braces. `unit` is its unit of speed, in metres or radians.
std::string format_response(const AxisResponse& response, double unit);

/// Lines to paste into the configuration, with the rest as comments.
std::string dynamics_advice(const DynamicsFit& fit);

}  // namespace tellonav
