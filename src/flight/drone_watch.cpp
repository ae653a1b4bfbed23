#include "flight/drone_watch.h"

#include <algorithm>
#include <cmath>

namespace tellonav {
namespace {

constexpr double kStreamTimeoutS = 1.2;  // Twelve packets: at 20 % loss, never by chance.
constexpr double kMotorsQuietS = 2.2;
constexpr int kPacketsToBelieveAReset = 8;
constexpr double kHighClearanceM = 0.45;  // A RoboMaster TT reads 0.33 on the floor.
constexpr double kHighM = 0.3;
constexpr double kMotorTickS = 1.3;
constexpr double kLeastUprightCosine = 0.17;  // 80 degrees.
constexpr double kOverturnedS = 0.25;
constexpr double kMostHeightStepM = 0.2;  // More between two packets is the edge of a table.
constexpr double kSureAgreement = 0.15;   // A take-off gives about 0.6.

}  // namespace

void DroneWatch::on_state(double now_s, const DroneState& state) {
  const bool continues = streaming(now_s);
  if (!continues) streaming_since_s_ = now_s;
  // A clock that is behind is a reordered packet or, if it stays behind, a drone that has restarted.
  packets_behind_ = state.motor_time_s < motor_time_s_ ? packets_behind_ + 1 : 0;
  if (continues && state.motor_time_s > motor_time_s_) motors_ran_at_s_ = now_s;
  if (!continues || packets_behind_ == 0 || packets_behind_ >= kPacketsToBelieveAReset) {
    motor_time_s_ = state.motor_time_s;
  }
  if (!continues || std::cos(state.roll_rad) * std::cos(state.pitch_rad) > kLeastUprightCosine) upright_at_s_ = now_s;
  if (continues && velocity_sign_ == 0) {
    const auto step = [](double from_m, double to_m) {
      return std::clamp(to_m - from_m, -kMostHeightStepM, kMostHeightStepM);
    };
    const double range_step_m =
        state.clearance_m && latest_->clearance_m ? step(*latest_->clearance_m, *state.clearance_m) : 0.0;
    climb_agreement_ += state.velocity_m_s[2] * (range_step_m + step(latest_->height_m, state.height_m));
    if (std::abs(climb_agreement_) > kSureAgreement) velocity_sign_ = climb_agreement_ > 0.0 ? 1 : -1;
  }
  latest_ = state;
  heard_at_s_ = now_s;
  if (!continues || !is_high() || std::abs(state.velocity_m_s[2]) > 0.05) moved_at_s_ = now_s;
}

bool DroneWatch::streaming(double now_s) const { return now_s - heard_at_s_ < kStreamTimeoutS; }

bool DroneWatch::motors_run(double now_s) const { return now_s - motors_ran_at_s_ < kMotorTickS; }

bool DroneWatch::is_on_its_back() const { return latest_ && heard_at_s_ - upright_at_s_ > kOverturnedS; }

bool DroneWatch::is_high() const {
  if (!latest_ || is_on_its_back()) return false;  // Then its range finder sees the ceiling.
  return latest_->clearance_m ? *latest_->clearance_m >= kHighClearanceM : latest_->height_m >= kHighM;
}

bool DroneWatch::is_down(double now_s, double since_s) const {
  if (!streaming(now_s)) return false;
  // A drone that was caught by hand is high, but its motors stay off.
  const double quiet_s = heard_at_s_ - std::max({motors_ran_at_s_, streaming_since_s_, since_s});
  return quiet_s >= (is_high() ? 5.0 : 1.0) * kMotorsQuietS;
}

}  // namespace tellonav
