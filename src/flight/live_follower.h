#pragma once

#include "flight/follower.h"
#include "flight/order.h"
#include "flight/pace.h"
#include "flight/route.h"

namespace tellonav {

/// Heads for the latest order's place, or at its velocity, from whatever motion it has.
class LiveFollower final : public Follower {
 public:
  /// The route gives the fence, the usual speed and the tolerance. Both must outlive the follower.
  LiveFollower(const Route& route, const FlightSettings& settings, const Estimate& estimate);

  /// False, and nothing changes, for a place outside the fence.
  bool obey(const Order& order, const Estimate& estimate);
  /// Drops the order, and hovers where it can stop soonest.
  void stop(const Estimate& estimate);

  void advance(double dt, const Estimate& estimate, bool hold, double most_level_m_s) override;
  void brake(const Estimate& estimate) override;
  void rejoin(const Estimate& estimate) override;

  double path_error_m(const Estimate& estimate) const override;
  bool has_arrived() const override { return arrived_; }
  bool is_stuck() const override { return progress_.is_stuck(); }
  const Reference& reference() const override { return reference_; }

  /// The place and yaw that it is to hover at. Nothing while it follows a velocity.
  std::optional<Axes> goal() const { return velocity_order_ ? std::nullopt : std::optional(goal_); }

 private:
  Eigen::Vector3d inside_fence(const Eigen::Vector3d& position) const;
  Eigen::Vector3d wanted_velocity(double dt, const Estimate& estimate, const Pace& pace) const;

  const Route* route_;
  const FlightSettings* settings_;
  Axes goal_;
  double speed_m_s_ = 0.0;
  std::optional<Order> velocity_order_;
  double order_age_s_ = 0.0;
  bool arrived_ = false;

  Eigen::Vector3d place_;
  Eigen::Vector3d velocity_ = Eigen::Vector3d::Zero();
  Smoother smoother_;
  Reference reference_;
  ProgressWatch progress_;
};

}  // namespace tellonav
