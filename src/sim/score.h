// Scores a flight by the drone's true position, never by the daemon's estimate.
#pragma once

#include <optional>
#include <vector>

#include "flight/route.h"
#include "localize/fix.h"
#include "sim/airframe.h"
#include "tello/protocol.h"

namespace tellonav::sim {

struct TruthSample {
  double time_s;
  Eigen::Vector3d position;
  double yaw_rad;
  Airframe::Phase phase;
  bool told_to_land = false;
  bool has_collided = false;
  bool holding = false;  ///< The daemon counts this as hovering at a waypoint.
  std::optional<Eigen::Vector3d> estimate;
  Sticks sticks;
};

struct Score {
  int waypoints = 0;             ///< Those that the route's file lists, over all laps.
  int waypoints_reached = 0;     ///< In order, within the route's tolerance and 5 cm for the estimate's error.
  std::optional<double> path_s;  ///< From the first waypoint to the last.
  /// Horizontal distance from the last waypoint, or from the take-off place with return_to_start.
  std::optional<double> touchdown_m;
  /// Distance from the current legs, from the first waypoint to the last, without the holds.
  std::optional<double> path_rms_m;
  std::optional<double> path_max_m;
  std::optional<double> hover_rms_m;  ///< Distance from the nearest stopping point, over all holds.
  std::optional<double> estimate_rms_m;
  std::optional<double> stick_change_rms;  ///< Of the two horizontal sticks, from one tick to the next.
  double airborne_s = 0.0;
  bool left_fence = false;
  bool collided = false;  ///< With a wall or furniture of the simulated room.
  bool on_ground = true;  ///< At the end.
};

/// Statistics of the fixes' errors from the camera's true poses.
struct PoseTally {
  void add(const Fix& fix, const Pose& world_T_camera);
  void add(const PoseTally& other);
  /// This and the next cover only the poses with status `ok`. They are zero if there are none.
  double error_m(double quantile) const;
  double share_within_3_sigma() const;
  double ok_share() const;

  int frames = 0;
  int within_3_sigma = 0;
  std::vector<double> ok_errors_m;
};

Score score_flight(const Route& route, const std::vector<TruthSample>& truth);

}  // namespace tellonav::sim
