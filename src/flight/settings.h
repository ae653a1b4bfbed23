#pragma once

#include "geometry/pose.h"

namespace tellonav {

inline constexpr double kTickS = 0.05;

/// velocity = gain * (stick beyond the dead band), `delay_s` late, through a first-order lag.
/// The estimator starts from these and learns the drone's own gain, lag and delay in flight.
struct AxisResponse {
  double gain;  ///< Metres or radians a second, for each stick unit.
  double lag_s;
  double delay_s;
  double dead_band;
};

struct Dynamics {
  AxisResponse horizontal{0.016, 0.65, 0.4, 3.0};
  AxisResponse vertical{0.0058, 0.2, 0.3, 4.0};
  AxisResponse yaw{0.0105, 0.1, 0.12, 4.0};
};

struct Limits {
  int stick = 60;
  int take_off_battery_percent = 30;
  int land_battery_percent = 20;
  int return_battery_percent = 0;  ///< With zero, it goes home when the battery will only just last for the way.
  int take_off_temperature_c = 95;
  int land_temperature_c = 0;  ///< With zero, it lands only if the heat stays or keeps rising.
  double min_frame_rate = 8.0;
  double blind_land_s = 3.0;       ///< How long it waits for a lost pose before it lands.
  double idle_s = 30.0;            ///< How long a live flight with no program to fly it hovers before it lands.
  double dead_reckoning_s = 20.0;  ///< How long it may fly on while the picture is lit but has no landmarks.
  double clearance_m = 0.3;        ///< Of planned paths and velocities, from the drone's centre to any obstacle.
};

struct FlightSettings {
  Pose body_T_camera = mounted_camera(Eigen::Vector3d::Zero(), Eigen::Vector3d::Zero());
  bool stabilised_camera = false;  ///< Its picture does not follow the body's tilt.
  bool uses_tello_camera = false;  ///< That one may be stabilised in flight, even if it was rigid on the walk.
  Dynamics dynamics;
  Limits limits;
  bool auto_start = false;
  double auto_start_delay_s = 10.0;
};

}  // namespace tellonav
