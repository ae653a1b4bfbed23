#pragma once

#include <span>

#include "flight/landing.h"
#include "flight/reasons.h"

namespace tellonav {

/// The commands of one tick, in order.
class Commands {
 public:
  void add(Command::Kind kind, Sticks sticks = {}) { items_.at(size_++) = {kind, sticks}; }
  const Command* begin() const { return items_.data(); }
  const Command* end() const { return items_.data() + size_; }

 private:
  std::array<Command, 4> items_{};
  std::size_t size_ = 0;
};

/// The conversation with the Tello: what to send in each state, when to repeat it, and what the replies amount to.
class Sequencer {
 public:
  /// `stick_limit` also holds for the throttle that brings down a drone that will not land.
  explicit Sequencer(int stick_limit) : stick_limit_(stick_limit) {}

  /// Carries on from an earlier conversation.
  void resume(int sdk_version) { sdk_version_ = sdk_version; }
  void on_reply(double now_s, const Reply& reply);
  void enter(double now_s, State state, Reason reason);
  /// `sticks` becomes what the drone was last told to hold.
  Commands commands(double now_s, const DroneWatch& drone, Sticks& sticks);

  /// What is wrong with the link, if anything.
  Reason link_problem(double now_s, const DroneWatch& drone) const;
  bool take_off_refused(double now_s, const DroneWatch& drone) const;
  bool take_off_finished(double now_s, const DroneWatch& drone) const;
  bool take_off_timed_out(double now_s) const;
  bool landing_finished(double now_s, const DroneWatch& drone) const;
  bool lowers_by_sticks() const { return state_ == State::landing && landing_.way() == Landing::Way::throttle; }
  bool approaches() const { return state_ == State::landing && landing_.way() == Landing::Way::approach; }
  void end_approach(double now_s) { landing_ = Landing(now_s); }
  bool land_was_ignored() const { return landing_.was_ignored(); }

  /// The last error that the Tello sent during this flight.
  std::string_view last_error() const { return last_error_.view(); }
  /// 13, 20 or 30; zero until the Tello has said.
  int sdk_version() const { return sdk_version_; }

 private:
  bool motors_started(const DroneWatch& drone) const;
  /// Until then the Tello may ignore the sticks and `land`.
  bool may_be_taking_off(double now_s) const;
  void add_handshake(double now_s, const DroneWatch& drone, Commands& commands);

  int stick_limit_;
  Landing landing_;
  State state_ = State::waiting;
  double entered_at_s_ = kNever;
  bool cut_motors_ = false;

  double answered_at_s_ = kNever;
  bool not_activated_ = false;
  int sdk_version_ = 0;
  int version_queries_ = 0;
  double greeted_at_s_ = kNever;
  double sticks_at_s_ = kNever;

  double ordered_at_s_ = kNever;  // The last takeoff, land or emergency.
  double take_off_at_s_ = kNever;
  double take_off_ordered_at_s_ = kNever;  // The last time.
  bool take_off_ok_owed_ = false;
  bool acknowledged_ = false;  // This state's order was answered with ok.
  std::optional<double> refused_at_s_;
  ShortText last_error_;
};

}  // namespace tellonav
