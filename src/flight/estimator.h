#pragma once

#include <optional>

#include "flight/axis_filter.h"
#include "flight/crop_shift.h"
#include "flight/estimate.h"
#include "flight/pose_scatter.h"
#include "flight/settings.h"
#include "localize/fix.h"
#include "tello/protocol.h"

namespace tellonav {

/// The age of the Tello's attitude on arrival. It is a guess at the Wi-Fi's delay; any more inside the Tello is
/// unknown.
inline constexpr double kAttitudeAgeS = 0.005;

/// The angle between "up" by the camera and "up" by the Tello's own attitude. A stabilised camera may
/// instead stay level, however the drone tilts.
double tilt_disagreement_rad(const Eigen::Matrix3d& world_R_body, const DroneState& state, bool may_be_stabilised);

/// Fuses late poses with the state stream and the sticks that were sent.
///
/// The filters stay at the time of the last pose's exposure. Newer state packets wait in a queue, and each estimate is
/// a copy of the filters run through them, so everything is fused in the order in which it happened.
class Estimator {
 public:
  enum class Mode {
    grounded,     ///< The drone may be carried anywhere: every pose is accepted.
    uncommanded,  ///< The Tello is taking off or landing by itself.
    steered,
  };

  explicit Estimator(const FlightSettings& settings);

  void set_mode(Mode mode) { mode_ = mode; }
  /// Until the next good pose, the position is unknown.
  void forget() { placed_ = false; }
  /// The next good pose replaces the position, however far away it is. The heading is kept.
  void doubt_position() { doubts_position_ = true; }
  bool doubts_position() const { return doubts_position_; }

  /// False if the fix was not used: it is lost, or it is an outlier. If the camera may be stabilised, the position is
  /// corrected for a shifted crop.
  bool on_fix(const Fix& fix, bool may_be_stabilised = false);
  /// With a `velocity_sign` of zero, its velocities are not used.
  void on_state(double now_s, const DroneState& state, int velocity_sign);
  /// The velocities that the sticks sent now ask for, at the configured gains.
  void on_setpoint(double now_s, const Axes& setpoint);

  /// Nothing before the first pose.
  std::optional<Estimate> estimate(double now_s);

 private:
  struct Filters {
    double time_s;
    AxisFilter<2> horizontal;
    AxisFilter<1, CropShiftModel::kTerms> vertical;
    AxisFilter<1> yaw;

    Eigen::Vector3d position() const {
      return {horizontal.position().x(), horizontal.position().y(), vertical.position()[0]};
    }
    double position_variance() const { return horizontal.position_variance() + vertical.position_variance(); }
  };
  struct Sample {
    double time_s = 0.0;
    DroneState state;
    int velocity_sign = 0;
  };

  void predict(Filters& filters, double time_s) const;
  /// Returns how far the Tello's heading is from the filter's.
  double fuse(Filters& filters, const Sample& sample) const;
  /// Moves the resting filters up to `time_s`.
  void settle(double time_s);
  void place_position(const Pose& world_T_body, const Eigen::Matrix3d& covariance);
  void place(const Fix& fix, const Pose& world_T_body, const Eigen::Matrix3d& covariance);
  bool is_plausible(const Pose& world_T_body, double sigma_m);

  Pose camera_T_body_;
  Mode mode_ = Mode::grounded;
  bool placed_ = false;
  bool doubts_position_ = false;
  Filters filters_;
  VelocitySetpoints<2> horizontal_setpoints_;
  VelocitySetpoints<1> vertical_setpoints_;
  VelocitySetpoints<1> yaw_setpoints_;
  CropShiftModel crop_shift_;
  PoseScatter scatter_;
  Ring<Sample, 32> waiting_;
  std::optional<DroneState> settled_state_;  // The last one before the filters' time.
  std::optional<double> power_on_yaw_rad_;   // The zero of the Tello's own yaw and velocity, in the world.
  double steered_turn_rad_ = 0.0;            // What the last estimate allowed for.
  double fixed_at_s_ = 0.0;
  double understated_until_s_ = 0.0;
  std::optional<Eigen::Vector3d> jump_;  // Of the fixes that are being rejected.
};

}  // namespace tellonav
