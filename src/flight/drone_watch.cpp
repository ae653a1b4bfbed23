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
  latest_ = state;
  heard_at_s_ = now_s;
  if (!continues || !is_high() || std::abs(state.velocity_m_s[2]) > 0.05) moved_at_s_ = now_s;
}

bool DroneWatch::streaming(double now_s) const { return now_s - heard_at_s_ < kStreamTimeoutS; }

bool DroneWatch::is_high() const {
  if (!latest_) return false;
  return latest_->clearance_m ? *latest_->clearance_m >= kHighClearanceM : latest_->height_m >= kHighM;
}

bool DroneWatch::is_down(double now_s, double since_s) const {
  if (!streaming(now_s)) return false;
  // A drone that was caught by hand is high, but its motors stay off.
  const double quiet_s = heard_at_s_ - std::max({motors_ran_at_s_, streaming_since_s_, since_s});
  return quiet_s >= (is_high() ? 5.0 : 1.0) * kMotorsQuietS;
}

}  // namespace tellonav
