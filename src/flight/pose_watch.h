#pragma once

#include "flight/drone_watch.h"
#include "flight/reasons.h"
#include "flight/ring.h"
#include "flight/settings.h"
#include "flight/trajectory.h"
#include "localize/fix.h"

namespace tellonav {

/// Judges the stream of fixes: whether it is fit to take off on, and whether it is still fit to fly on.
class PoseWatch {
 public:
  /// Nearly three frames at the lowest frame rate that is allowed.
  static constexpr double kPoseTimeoutS = 0.35;

  /// This frame rate is reported until enough new frames have come.
  void resume(double frame_rate) { earlier_rate_ = frame_rate; }
  /// `fused` says whether the estimator took the fix.
  void on_fix(double now_s, const Fix& fix, bool fused);

  Reason take_off_problem(double now_s, const FlightSettings& settings, const Trajectory& trajectory,
                          const DroneState& drone) const;
  Reason flight_problem(double now_s) const;
  /// The camera works and its picture is lit, but it has too few landmarks for a valid pose.
  bool is_blank(double now_s) const;
  /// Good poses have come without a break for long enough to steer again.
  bool has_recovered(double now_s) const;

  /// The camera's height, if good poses show that it has been at rest for a while.
  std::optional<double> resting_height_m(double now_s) const;

  const Fix& latest() const { return latest_; }
  double arrived_at_s() const { return arrived_at_s_; }
  double fused_at_s() const { return fused_at_s_; }
  double fused_valid_at_s() const { return fused_ok_at_s_; }
  double frame_rate(double now_s) const;

 private:
  Fix latest_;
  Fix last_ok_;
  static constexpr std::size_t kArrivals = 16;
  Ring<double, kArrivals> arrivals_;
  double earlier_rate_ = 0.0;
  double arrived_at_s_ = kNever;
  double ok_at_s_ = kNever;
  double fused_at_s_ = kNever;
  double fused_ok_at_s_ = kNever;
  int ok_in_a_row_ = 0;
  Eigen::Vector3d resting_place_ = Eigen::Vector3d::Zero();
  double resting_since_s_ = kNever;
  std::optional<Eigen::Vector3d> jumped_from_;  // If the pose came to its resting place by a jump.
};

}  // namespace tellonav
