// System identification: fits a drone's gain, lag, delay and dead band to a flight's log.
#pragma once

#include <functional>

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

/// Chooses fixes by their times of exposure.
using FixFilter = std::function<bool(double)>;

/// Fits only the chosen fixes, for a cross-validation. It gives each axis however uncertain the fit is.
DynamicsFit fit_dynamics(const Replay& flight, const FixFilter& chosen);

/// How badly a model predicts the chosen fixes, each from those before it: the sums of the squared normalised
/// innovations of the horizontal, vertical and yaw axes. `mount_yaw_rad` is as in DynamicsFit.
Eigen::Vector3d prediction_errors(const Replay& flight, const Dynamics& model, double mount_yaw_rad,
                                  const FixFilter& chosen);

/// The response in the syntax of the configuration. `unit` is its unit of speed, in metres or radians.
std::string format_response(const AxisResponse& response, double unit);

/// Lines to paste into the configuration, with a comment for each axis that could not be fitted.
std::string dynamics_advice(const DynamicsFit& fit);

}  // namespace tellonav
