#pragma once

#include <optional>

#include "flight/estimate.h"
#include "flight/reasons.h"
#include "localize/fix.h"
#include "tello/protocol.h"

namespace tellonav {

/// What the flight core knew and did at its last tick.
struct FlightStatus {
  double time_s = 0.0;
  State state = State::waiting;
  Reason reason = Reason::none;       ///< Why it is in that state. Once landed: why it landed.
  Reason blocker = Reason::no_reply;  ///< On the ground: the first check that fails.
  Conditions warnings;
  std::optional<double> auto_start_in_s;
  std::optional<double> blind_landing_in_s;

  std::optional<Estimate> estimate;  ///< Absent while the position is unknown.
  std::optional<Fix> fix;            ///< The latest, while frames are coming.
  double fix_latency_s = 0.0;        ///< From its exposure until it arrived.
  double frame_rate = 0.0;
  bool stabilised_camera = false;   ///< As this flight has shown it to be, or else as configured.
  double max_crop_shift_rad = 0.0;  ///< For the frames that arrive now, as in Frame.

  std::optional<int> waypoint;  ///< Of a route, from 0: the one that it flies to, or holds at.
  int lap = 0;                  ///< From 0.
  std::optional<Axes> goal;     ///< Where it is going to hover, unless it follows a route or a velocity.
  bool at_waypoint = false;     ///< Or at that goal.
  bool trajectory_complete = false;
  std::optional<Eigen::Vector3d> setpoint;  ///< Where a new trajectory would start. Present while it is steered.
  bool braking_for_fence = false;           ///< Or for an obstacle.
  double min_time_left_s = 0.0;             ///< Of the trajectory, if it were flown at its full speed.
  std::optional<Axes> home;     ///< Above the take-off place, at the height and heading at which the take-off ended.
  bool must_turn_back = false;  ///< It flies by dead reckoning, and may soon be too uncertain to go on.
  bool has_flipped = false;     ///< The Tello flew the latest flip that it was told to.
  std::optional<Eigen::Vector3d> target;  ///< The reference point.
  double target_yaw_rad = 0.0;
  std::optional<double> path_error_m;
  Sticks sticks;

  std::optional<DroneState> drone;  ///< The latest, however old.
  double link_age_s = 0.0;
  int sdk_version = 0;
  int velocity_sign = 0;  ///< Of its reports; zero until a climb has shown it.
  ShortText drone_error;
};

}  // namespace tellonav
