// The attitude that the picture follows: the Tello's, less the tilt that a stabiliser absorbs.
#pragma once

#include <limits>

#include "flight_log/log_records.h"

namespace tellonav::mapping {

/// One family of models for a rigid camera, a dead zone and a low-pass filter. The default is a rigid camera.
struct Stabiliser {
  struct Axis {
    double limit_rad = 0.0;  ///< The most that it absorbs.
    /// With which the picture catches up with the body. With infinity, the limit is a dead zone round level.
    double lag_s = std::numeric_limits<double>::infinity();
    bool has_backlash =
        false;  ///< At the limit the body drags the picture along, and it stays there when the body turns back.
  };

  std::array<Axis, 2> axes;  ///< Roll and pitch.
  /// In the body frame. A stabiliser that turns a crop absorbs the roll about the optical axis.
  Eigen::Vector3d roll_axis = Eigen::Vector3d::UnitX();
};

class AttitudeTrack {
 public:
  struct Sample {
    Eigen::Quaterniond tello_R_body;  ///< Of a body that turns as the picture does.
    Eigen::Array2d tilt_rad;          ///< The drone's own roll and pitch.
    Eigen::Array2d absorbed_rad;
  };

  /// The states are in order of time.
  AttitudeTrack(const std::vector<records::StateIn>& states, const Stabiliser& stabiliser);
  void set_stabiliser(const Stabiliser& stabiliser);

  std::optional<Sample> at(double time_s) const;

 private:
  std::vector<double> times_s_;
  std::vector<Eigen::Quaterniond> headings_;
  std::vector<Eigen::Quaterniond> rolls_;
  std::vector<Sample> samples_;
};

}  // namespace tellonav::mapping
