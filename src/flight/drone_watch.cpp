#include "flight/drone_watch.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "geometry/angles.h"

namespace tellonav {
namespace {

constexpr double kMotorTickS = 1.3;         // The motor clock counts whole seconds. The rest allows for lost packets.
constexpr double kMotorsQuietS = 2.2;       // Two of its ticks.
constexpr int kPacketsToAcceptAReset = 8;   // A guess: more than reordering can explain.
constexpr double kHighClearanceM = 0.45;    // A RoboMaster TT reads 0.33 on the floor.
constexpr double kHighM = 0.3;              // Half of the lowest take-off that is reported.
constexpr double kMinUprightCosine = 0.17;  // 80 degrees.
constexpr int kPacketsToCutTheMotors = 3;   // One damaged packet can arrive twice.
constexpr double kMaxHeightStepM = 0.2;     // More between two packets is the edge of a table.
constexpr double kSureAgreement = 0.15;     // A take-off gives about 0.6.

/// The limits are guesses: several times what a flying Tello changes in the 0.1 s between two packets.
bool jumps(const DroneState& from, const DroneState& to) {
  constexpr double kMaxAngleRad = radians(25.0);
  constexpr double kMaxVelocityM_S = 0.55;
  constexpr double kMaxDistanceM = 0.35;
  for (int axis = 0; axis < 3; ++axis) {
    if (std::abs(to.velocity_m_s[axis] - from.velocity_m_s[axis]) > kMaxVelocityM_S) return true;
  }
  return std::max({std::abs(to.roll_rad - from.roll_rad), std::abs(to.pitch_rad - from.pitch_rad),
                   std::abs(wrap_angle(to.yaw_rad - from.yaw_rad))}) > kMaxAngleRad ||
         std::max(std::abs(to.clearance_m.value_or(0.0) - from.clearance_m.value_or(0.0)),
                  std::abs(to.height_m - from.height_m)) > kMaxDistanceM ||
         std::max({std::abs(to.battery_percent - from.battery_percent), std::abs(to.temperature_c - from.temperature_c),
                   std::abs(to.motor_time_s - from.motor_time_s)}) > 1;
}

}  // namespace

bool DroneWatch::on_state(double now_s, const DroneState& state) {
  const bool continues = streaming(now_s);
  stream_.on_packet(now_s);
  const bool is_upright = std::cos(state.roll_rad) * std::cos(state.pitch_rad) > kMinUprightCosine;
  packets_overturned_ = is_upright ? 0 : std::min(packets_overturned_ + 1, kPacketsToCutTheMotors);
  if (!continues) {
    motor_time_s_ = state.motor_time_s;
    moved_at_s_ = now_s;
  }
  const bool jumped = latest_ && jumps(*latest_, state);
  if (!std::exchange(last_packet_jumped_, jumped) && jumped) return false;

  // A clock that is behind is a reordered packet or, if it stays behind, a drone that has restarted.
  packets_behind_ = state.motor_time_s < motor_time_s_ ? packets_behind_ + 1 : 0;
  if (state.motor_time_s > motor_time_s_) motors_ran_at_s_ = now_s;
  if (packets_behind_ == 0 || packets_behind_ >= kPacketsToAcceptAReset) motor_time_s_ = state.motor_time_s;
  if (continues && velocity_sign_ == 0) learn_velocity_sign(state);
  latest_ = state;
  if (!is_high() || std::abs(state.velocity_m_s[2]) > 0.05) moved_at_s_ = now_s;
  return true;
}

void DroneWatch::learn_velocity_sign(const DroneState& state) {
  const auto step = [](double from_m, double to_m) {
    return std::clamp(to_m - from_m, -kMaxHeightStepM, kMaxHeightStepM);
  };
  const double range_step_m =
      state.clearance_m && latest_->clearance_m ? step(*latest_->clearance_m, *state.clearance_m) : 0.0;
  climb_agreement_ += state.velocity_m_s[2] * (range_step_m + step(latest_->height_m, state.height_m));
  if (std::abs(climb_agreement_) > kSureAgreement) velocity_sign_ = climb_agreement_ > 0.0 ? 1 : -1;
}

bool DroneWatch::motors_run(double now_s) const { return now_s - motors_ran_at_s_ < kMotorTickS; }

bool DroneWatch::is_on_its_back() const { return packets_overturned_ >= kPacketsToCutTheMotors; }

bool DroneWatch::is_high() const {
  if (!latest_ || is_on_its_back()) return false;  // Then its range finder sees the ceiling.
  return latest_->clearance_m ? *latest_->clearance_m >= kHighClearanceM : latest_->height_m >= kHighM;
}

bool DroneWatch::is_down(double now_s, double since_s) const {
  const std::optional<double> streaming_s = streaming_for_s(now_s);
  if (!streaming_s) return false;
  // A drone that was caught by hand is high, but its motors stay off.
  const double quiet_s = heard_at_s() - std::max({motors_ran_at_s_, now_s - *streaming_s, since_s});
  return quiet_s >= (is_high() ? 5.0 : 1.0) * kMotorsQuietS;
}

}  // namespace tellonav
