#include "flight/sequencer.h"

#include <utility>

namespace tellonav {
namespace {

using Kind = Command::Kind;

// Times that have no source beside them are guesses.
constexpr double kIdleSticksPeriodS = 1.0;

constexpr double kTakeOffRepeatS = 3.0;
constexpr double kMotorsShowS = 2.0;
constexpr double kTakeOffRepeatsEndS = 10.0;
constexpr double kTakeOffTimeoutS = 20.0;      // As long as DJITelloPy waits.
constexpr double kTakeOffSticksPeriodS = 5.0;  // Enough to hold off the Tello's 15 s timer.
constexpr double kLongestTakeOffS = 9.5;       // It hovers from about 2 s, but its ok has come as late as 8.9.
constexpr double kHoverWithoutOkS = 1.0;

constexpr double kLandRepeatS = 0.5;
constexpr double kLandRepeatWhileSinkingS = 3.0;
constexpr double kEmergencyRepeatS = 0.2;
constexpr double kShortestLandingS = 1.0;

}  // namespace

Reason reason_for(Handshake::Problem problem) {
  switch (problem) {
    case Handshake::Problem::not_activated: return Reason::not_activated;
    case Handshake::Problem::no_reply: return Reason::no_reply;
    case Handshake::Problem::no_state_stream: return Reason::no_state_stream;
    case Handshake::Problem::none: break;
  }
  return Reason::none;
}

void Sequencer::enter(double now_s, State state, Reason reason) {
  state_ = state;
  entered_at_s_ = now_s;
  commanded_at_s_ = sticks_at_s_ = kNever;
  acknowledged_ = has_steered_ = false;
  refused_at_s_.reset();
  cut_motors_ = reason == Reason::motors_stopped || reason == Reason::crashed;
  if (state == State::taking_off || state == State::landing)
    landing_ = Landing(now_s, reason == Reason::route_complete ? Landing::Way::approach : Landing::Way::command);
  if (reason == Reason::found_airborne) {  // For all that is known, it has only just left the floor.
    take_off_sent_at_s_ = now_s;
    take_off_ok_owed_ = true;
  }
  if (state == State::taking_off) {
    handshake_ok_owed_ = false;
    take_off_at_s_ = now_s;
    take_off_ok_owed_ = true;
    last_error_ = {};
  }
}

bool Sequencer::motors_started(const DroneWatch& drone) const { return drone.motors_ran_at_s() > take_off_at_s_; }

bool Sequencer::may_be_taking_off(double now_s) const {
  return take_off_ok_owed_ && now_s - take_off_sent_at_s_ < kLongestTakeOffS;
}

bool Sequencer::is_taking_off(double now_s) const {
  return !is_on_ground(state_) && may_be_taking_off(now_s) && !take_off_timed_out(now_s);
}

Handshake::Phase Sequencer::phase() const {
  if (state_ == State::checking) return Handshake::Phase::before_take_off;
  return is_on_ground(state_) ? Handshake::Phase::on_ground : Handshake::Phase::in_air;
}

void Sequencer::on_reply(double now_s, const Reply& reply) {
  handshake_.on_reply(now_s, reply, phase());
  if (reply.kind == Reply::Kind::ok) {
    // Replies carry no sequence number, and may be late. So an ok belongs to the handshake while that lacks one, and to
    // an earlier command if it comes sooner than a take-off or a landing can end.
    if (std::exchange(handshake_ok_owed_, false) || handshake_.expects_reply(now_s)) return;
    if (now_s - entered_at_s_ < kShortestLandingS) return;
    acknowledged_ = state_ == State::taking_off || !take_off_ok_owed_ || now_s - take_off_sent_at_s_ > kTakeOffTimeoutS;
    take_off_ok_owed_ = false;
  } else if (reply.kind == Reply::Kind::error && !is_on_ground(state_)) {
    if (!refused_at_s_) refused_at_s_ = now_s;
    if (state_ != State::landing) last_error_ = reply.text;  // A repeated land is answered with an error.
  }
}

Reason Sequencer::link_problem(double now_s, const DroneWatch& drone) const {
  return reason_for(handshake_.problem(now_s, drone.streaming_for_s(now_s)));
}

// A `takeoff` that arrives twice is obeyed once and refused once, so the motor clock decides.
bool Sequencer::take_off_refused(double now_s, const DroneWatch& drone) const {
  return refused_at_s_ && now_s - *refused_at_s_ > kMotorsShowS && !motors_started(drone);
}

bool Sequencer::take_off_finished(double now_s, const DroneWatch& drone) const {
  if (acknowledged_ && drone.is_high()) return true;
  return !may_be_taking_off(now_s) && motors_started(drone) && drone.has_hovered_for(kHoverWithoutOkS);
}

bool Sequencer::take_off_timed_out(double now_s) const { return now_s - take_off_at_s_ > kTakeOffTimeoutS; }

bool Sequencer::landing_finished(double now_s, const DroneWatch& drone, bool seen_on_floor) const {
  // A landing that ends too soon leaves the drone in the air, so a reply alone is never enough.
  if (!drone.streaming(now_s)) return acknowledged_ && seen_on_floor;
  // The motors may be yet to start for a take-off that was only just ordered.
  return now_s - entered_at_s_ >= kShortestLandingS && drone.is_down(now_s, take_off_at_s_ + kTakeOffRepeatS);
}

void Sequencer::update_landing(double now_s, const DroneWatch& drone, bool must_brake) {
  if (!cut_motors_) landing_.update(now_s, drone, may_be_taking_off(now_s), must_brake);
}

Commands Sequencer::commands(double now_s, const DroneWatch& drone, Sticks& sticks) {
  Commands commands;
  const Landing::Way way = state_ == State::landing ? landing_.way() : Landing::Way::command;
  if (state_ == State::landing)
    sticks = {sticks.forward, sticks.left, way == Landing::Way::approach ? sticks.up : 0, 0};
  if (way == Landing::Way::silence) return commands;
  if (const auto next = handshake_.next_command(now_s, drone.streaming_for_s(now_s), phase())) {
    commands.add(*next);
    handshake_ok_owed_ = !is_on_ground(state_);
  }

  std::optional<Kind> command;
  double sticks_period_s = 0.0;
  const double since_command_s = now_s - commanded_at_s_;
  if (is_on_ground(state_)) {
    sticks_period_s = kIdleSticksPeriodS;
  } else if (state_ == State::taking_off) {
    has_steered_ = has_steered_ || sticks != Sticks{};
    sticks_period_s = has_steered_ ? 0.0 : kTakeOffSticksPeriodS;
    const bool unheard =
        !motors_started(drone) && !acknowledged_ && !refused_at_s_ && now_s - take_off_at_s_ < kTakeOffRepeatsEndS;
    if (unheard && since_command_s >= kTakeOffRepeatS) command = Kind::take_off;
    if (command) take_off_sent_at_s_ = now_s;
  } else if (way == Landing::Way::approach || way == Landing::Way::brake) {
    sticks_period_s = 0.0;
  } else if (way != Landing::Way::command) {
    if (way == Landing::Way::throttle) sticks.up = -stick_limit_;
    if (since_command_s >= kLandRepeatS) command = Kind::land;
  } else if (state_ == State::landing) {
    // Once it is seen to sink it is left alone: a command is reported to cancel the Tello's own landing.
    const bool sinking = landing_.is_sinking(now_s);
    sticks_period_s = sinking ? kLandRepeatWhileSinkingS : 0.0;
    const double period_s = cut_motors_ ? kEmergencyRepeatS : (sinking ? kLandRepeatWhileSinkingS : kLandRepeatS);
    if (since_command_s >= period_s) command = cut_motors_ ? Kind::stop_motors : Kind::land;
  }

  // The Tello keeps its last sticks through a take-off or a landing, so fresh ones go before each such command.
  if (command || now_s - sticks_at_s_ >= sticks_period_s) {
    commands.add(Kind::sticks, sticks);
    sticks_at_s_ = now_s;
  }
  if (command) {
    commands.add(*command);
    commanded_at_s_ = now_s;
  }
  return commands;
}

}  // namespace tellonav
