// Detects a drone that answers its horizontal sticks backwards, as it does if the camera is mounted backwards.
//
// Four small Kalman filters predict each pose from the sticks: with the sign in use, with the opposite sign, with a
// gust of wind, and with a slow radio link. A CUSUM test (Page, 1954) adds up the log-likelihood ratio of the first
// two. The sign changes only when the opposite one explains the poses clearly better than all the others. The main
// estimator cannot do this, because it explains a reversed drone by changing its gain and lag.
//
// Those filters need the drone's gain and lag, so a PushWatch, which needs no model, runs beside them.
#pragma once

#include <optional>

#include "flight/axis_filter.h"
#include "flight/controller.h"
#include "flight/push_watch.h"

namespace tellonav {

class ResponseWatch {
 public:
  /// Call it at each tick in the air, with the sticks that are sent.
  void on_tick(double now_s, double dt, const Steering& steering, const Estimate& estimate);
  /// A horizontal position of the body, at the time of its exposure. With `decides_early`, less evidence changes the
  /// sign. That suits a landing, where a false alarm can no longer cost the flight.
  void on_position(double time_s, const Eigen::Vector2d& position, double sigma_m, bool decides_early);
  /// The sticks may not be arriving, so the poses say nothing about their sign.
  void on_link_silent() { evidence_ = 0.0; }

  /// The drone has just moved against the sign in use, even if a gust could explain it. The sticks must be centred.
  bool is_contrary(double now_s) const;
  bool is_reversed() const { return sign_ < 0.0; }
  /// There is some evidence against the sign in use, but not yet enough to change it.
  bool is_uncertain() const;
  int sign_changes() const { return sign_changes_; }
  /// Once the sign has changed, the main estimator's horizontal motion is wrong. This replaces it.
  void correct(double now_s, Estimate& estimate) const;

 private:
  using Motion = Eigen::Matrix<double, 2, 3>;  // The columns are position, velocity and drift.

  Eigen::Matrix3d transition(double dt) const;
  /// What the sticks add to the motion between those times, with a positive sign.
  Motion stick_effect(double from_s, double to_s) const;

  VelocitySetpoints<2> setpoints_;
  std::optional<Eigen::Vector3d> response_;  // Gain, lag and delay, from before any evidence of a reversal.
  std::optional<double> time_s_;
  Motion in_use_ = Motion::Zero();
  Motion opposite_ = Motion::Zero();
  Motion slow_link_ = Motion::Zero();
  Eigen::Matrix3d covariance_ = Eigen::Matrix3d::Zero();  // The same for those three filters, and for both axes.
  Motion gust_ = Motion::Zero();
  Eigen::Matrix3d gust_covariance_ = Eigen::Matrix3d::Zero();
  double evidence_ = 0.0;  // For the opposite sign, against the one in use.
  double evidence_against_gust_ = 0.0;
  double evidence_against_slow_link_ = 0.0;
  double sign_ = 1.0;
  int sign_changes_ = 0;
  PushWatch push_;
  std::optional<double> contrary_at_s_;  // When the drone last moved against the sign in use.
};

}  // namespace tellonav
