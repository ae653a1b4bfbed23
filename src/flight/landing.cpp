#include "flight/landing.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include "flight/tune.h"

namespace tellonav {
namespace {

const double kStaysUpS = tune("SU", 1.0);
const double kShortestBrakeS = tune("SB", 1.0);
const double kLongestBrakeS = tune("LB", 3.0);
constexpr double kLandingPauseM = 0.55;
constexpr double kSinkM = 0.07;
constexpr double kSinkingS = 0.6;
constexpr double kApproachPatienceS = 2.0;
constexpr double kCommandPatienceS = 4.0;  // A real landing pauses for over 2 s, a foot above the floor.
constexpr double kPatienceAfterTakeOffS = 1.5;
constexpr double kUnseenPatienceS = 6.0;
constexpr double kThrottlePatienceS = 2.5;
constexpr double kLongestThrottleS = 12.0;
constexpr double kCentringS = 0.5;
constexpr double kLongestCoastS = 2.0;
constexpr double kSilencePatienceS = 35.0;  // The timer is 15 s by the manual, 17 s in a log, and 30 s by one account.

}  // namespace

bool Landing::is_sinking(double now_s) const { return now_s - sank_at_s_ < kSinkingS; }

bool Landing::may_steer(double now_s) const {
  if (way_ != Way::command) return way_ != Way::centring && way_ != Way::silence;
  // A Tello that has begun its own landing is left alone.
  return !is_sinking(now_s) && lowest_m_.value_or(1e9) > kLandingPauseM && now_s - began_at_s_ > kStaysUpS;
}

void Landing::begin(double now_s, Way way) {
  way_ = way;
  began_at_s_ = now_s;
  lowest_m_.reset();
}

void Landing::update(double now_s, const DroneWatch& drone, bool taking_off, bool must_brake) {
  if (!std::exchange(has_begun_, true) && way_ == Way::command && must_brake) way_ = Way::brake;
  const bool seen = drone.streaming(now_s);
  if (way_ != Way::silence || !seen ||
      std::hypot(drone.latest()->velocity_m_s[0], drone.latest()->velocity_m_s[1]) < 0.05)
    still_at_s_ = now_s;
  if (taking_off) {
    lowest_m_.reset();
    began_at_s_ = std::max(began_at_s_, now_s + kPatienceAfterTakeOffS - kCommandPatienceS);
  }
  if (seen) {
    const double height_m = drone.latest()->clearance_m.value_or(drone.latest()->height_m);
    if (lowest_m_ && height_m < *lowest_m_ - kSinkM) sank_at_s_ = now_s;
    if (!lowest_m_ || sank_at_s_ == now_s) lowest_m_ = height_m;
  }

  const double idle_s = now_s - std::max(began_at_s_, sank_at_s_);
  switch (way_) {
    case Way::approach:
      if (idle_s > kApproachPatienceS || now_s - began_at_s_ > kLongestThrottleS) begin(now_s, Way::command);
      break;
    case Way::brake:
      if ((!must_brake && now_s - began_at_s_ > kShortestBrakeS) || now_s - began_at_s_ > kLongestBrakeS)
        begin(now_s, silence_was_broken_ ? Way::centring : Way::command);
      break;
    case Way::command:
      if (idle_s < (seen ? kCommandPatienceS : kUnseenPatienceS) || (seen && !drone.motors_run(now_s))) break;
      ignored_ = ignored_ || seen;
      begin(now_s, Way::throttle);
      break;
    case Way::throttle:
      if (idle_s > (seen ? kThrottlePatienceS : kUnseenPatienceS) || now_s - began_at_s_ > kLongestThrottleS)
        begin(now_s, Way::centring);
      break;
    case Way::centring:
      if (now_s - began_at_s_ > kCentringS) begin(now_s, Way::silence);
      break;
    case Way::silence:
      if (must_brake && !is_sinking(now_s) && !std::exchange(silence_was_broken_, true)) return begin(now_s, Way::brake);
      // One that keeps moving has not heard the centred sticks.
      if (idle_s > kSilencePatienceS || now_s - still_at_s_ > kLongestCoastS) begin(now_s, Way::command);
      break;
  }
}

}  // namespace tellonav
