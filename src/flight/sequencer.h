#pragma once

#include <span>

#include "flight/landing.h"
#include "flight/reasons.h"

namespace tellonav {

Reason reason_for(Handshake::Problem problem);

/// The commands of one tick, in order.
class Commands {
 public:
  void add(Command::Kind kind, Sticks sticks = {}) { items_.at(size_++) = {kind, sticks}; }
  void add(const Command& command) { items_.at(size_++) = command; }
  const Command* begin() const { return items_.data(); }
  const Command* end() const { return items_.data() + size_; }

 private:
  std::array<Command, 4> items_{};
  std::size_t size_ = 0;
};

/// Decides what to send to the Tello in each state and when to repeat it, and interprets the replies.
class Sequencer {
 public:
  /// `stick_limit` also holds for the throttle that brings down a drone that will not land.
  explicit Sequencer(int stick_limit) : stick_limit_(stick_limit) {}

  /// Continues an earlier connection.
  void resume(int sdk_version) { handshake_.resume(sdk_version); }
  void on_reply(double now_s, const Reply& reply);
  void enter(double now_s, State state, Reason reason);
  /// `sticks` becomes what the drone was last told to hold.
  Commands commands(double now_s, const DroneWatch& drone, Sticks& sticks);

  /// What is wrong with the link, if anything.
  Reason link_problem(double now_s, const DroneWatch& drone) const;
  /// This daemon's own take-off has not ended, though a landing may have been ordered. The sticks may or may not act.
  bool is_taking_off(double now_s) const;
  bool take_off_refused(double now_s, const DroneWatch& drone) const;
  bool take_off_finished(double now_s, const DroneWatch& drone) const;
  bool take_off_timed_out(double now_s) const;
  /// `seen_on_floor`: the camera shows it at rest, at the height from which it took off.
  bool landing_finished(double now_s, const DroneWatch& drone, bool seen_on_floor) const;
  /// Call it at each tick of a landing, before commands(). `must_brake` is as for Landing::update().
  void update_landing(double now_s, const DroneWatch& drone, bool must_brake);
  const Landing& landing() const { return landing_; }
  bool cuts_motors() const { return cut_motors_; }
  bool may_steer_landing(double now_s) const { return !cut_motors_ && landing_.may_steer(now_s); }
  bool approaches() const { return state_ == State::landing && landing_.way() == Landing::Way::approach; }
  void end_approach(double now_s) { landing_ = Landing(now_s); }
  bool land_was_ignored() const { return landing_.was_ignored(); }

  /// The last error that the Tello sent during this flight.
  std::string_view last_error() const { return last_error_.view(); }
  /// 13, 20 or 30; zero until the Tello has said.
  int sdk_version() const { return handshake_.sdk_version(); }

 private:
  bool motors_started(const DroneWatch& drone) const;
  /// Until then the Tello may ignore the sticks and `land`.
  bool may_be_taking_off(double now_s) const;
  Handshake::Phase phase() const;

  int stick_limit_;
  Landing landing_;
  State state_ = State::waiting;
  double entered_at_s_ = kNever;
  bool cut_motors_ = false;

  Handshake handshake_;
  bool handshake_ok_owed_ = false;  // In the air.
  double sticks_at_s_ = kNever;
  bool has_steered_ = false;  // In this state.

  double commanded_at_s_ = kNever;  // The last takeoff, land or emergency.
  double take_off_at_s_ = kNever;
  double take_off_sent_at_s_ = kNever;  // The last time.
  bool take_off_ok_owed_ = false;
  bool acknowledged_ = false;  // This state's command was answered with ok.
  std::optional<double> refused_at_s_;
  ShortText last_error_;
};

}  // namespace tellonav
