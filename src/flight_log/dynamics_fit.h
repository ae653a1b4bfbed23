// System identification: fits a drone's gain, lag, delay and dead band to a flight's log.
#pragma once

#include "flight_log/replay.h"

namespace tellonav {

/// An axis is empty if the flight had too little motion on it to determine its response.
struct DynamicsFit {
  std::optional<AxisResponse> horizontal;
  std::optional<AxisResponse> vertical;
  std::optional<AxisResponse> yaw;
  /// Valid with `horizontal`: how far the camera is turned to the left of the log's configured mount. It is found from
  /// the direction in which the sticks moved the drone.
  double mount_yaw_rad = 0.0;
  double mount_yaw_sigma_rad = 0.0;
};

DynamicsFit fit_dynamics(const Replay& flight);

/// The response in the syntax of the configuration. `unit` is its unit of speed, in metres or radians.
std::string format_response(const AxisResponse& response, double unit);

/// Lines to paste into the configuration, with a comment for each axis that could not be fitted.
std::string dynamics_advice(const DynamicsFit& fit);

}  // namespace tellonav
