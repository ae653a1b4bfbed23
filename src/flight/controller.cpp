#include "flight/controller.h"

#include <algorithm>
#include <cmath>

namespace tellonav {
namespace {

// Each loop asks for a velocity towards the reference, then for the acceleration that reaches it. Rates are in 1/s.
const Axes kPositionRate(1.8, 1.8, 2.2, 2.5);
const Axes kVelocityRate(3.5, 3.5, 4.5, 8.0);
constexpr double kMaxCorrectionM_S = 0.35;

/// Jumps the dead band within one stick unit, so that the smallest setpoint still does something.
int stick_for(double setpoint, const AxisResponse& response, int limit) {
  const double units = setpoint / response.gain;
  const double stick = units + response.dead_band * std::clamp(units, -1.0, 1.0);
  return std::isfinite(stick) ? static_cast<int>(std::clamp<double>(stick + std::copysign(0.5, stick), -limit, limit))
                              : 0;
}

double setpoint_of(int stick, const AxisResponse& response) {
  return std::copysign(std::max(std::abs(stick) - response.dead_band, 0.0), stick) * response.gain;
}

}  // namespace

Steering steer(const Reference& reference, const Estimate& estimate, const FlightSettings& settings,
               double max_horizontal_m_s) {
  // Axes with a shorter delay aim at an earlier point, so that all arrive together.
  const Axes lead_s = estimate.delay_s.array() - estimate.delay_s.x();
  Axes target = reference.position;
  target.z() += lead_s.z() * reference.velocity.z();

  Axes correction = kPositionRate.cwiseProduct(target - estimate.position_ahead);
  correction.head<3>() *= kMaxCorrectionM_S / std::max(correction.head<3>().norm(), kMaxCorrectionM_S);
  const Axes acceleration =
      reference.acceleration + kVelocityRate.cwiseProduct(reference.velocity + correction - estimate.velocity_ahead);
  return sticks_for(estimate.velocity_ahead - estimate.drift + estimate.lag_s.cwiseProduct(acceleration), estimate,
                    settings, max_horizontal_m_s);
}

Steering sticks_for(const Axes& velocity, const Estimate& estimate, const FlightSettings& settings,
                    double max_horizontal_m_s) {
  const Axes wanted = velocity.cwiseQuotient(estimate.gain);
  const auto& [horizontal, vertical, yaw] = settings.dynamics;
  const int limit = settings.limits.stick;
  const Eigen::Matrix2d world_R_body = Eigen::Rotation2Dd(estimate.yaw_when_sticks_act_rad).toRotationMatrix();
  Eigen::Vector2d in_body = world_R_body.transpose() * wanted.head<2>();
  const double most = std::min(top_speed(horizontal, settings.limits), max_horizontal_m_s);
  in_body *= most / std::max(in_body.norm(), most);  // Saturating each stick alone would bend the path.

  Steering steering{{stick_for(in_body.x(), horizontal, limit), stick_for(in_body.y(), horizontal, limit),
                     stick_for(wanted.z(), vertical, limit), stick_for(wanted[kYaw], yaw, limit)}};
  const Sticks& sticks = steering.sticks;
  steering.setpoint << world_R_body * Eigen::Vector2d(setpoint_of(sticks.forward, horizontal),
                                                      setpoint_of(sticks.left, horizontal)),
      setpoint_of(sticks.up, vertical), setpoint_of(sticks.turn_left, yaw);
  return steering;
}

}  // namespace tellonav
