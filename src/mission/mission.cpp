#include "mission/mission.h"

#include <utility>

namespace tellonav {
namespace {

using Kind = Task::Kind;

constexpr double kVelocityLifeS = 0.5;     // As for PX4's offboard setpoints.
constexpr double kMaxPilotSilenceS = 3.0;  // A lost Wi-Fi link closes no socket. A guess: six of Python's heartbeats.
constexpr double kWaitForAPilotS = 3.0;    // A guess: long enough to start a script again.
constexpr double kMaxLandingS = 60.0;      // By then, every way of landing has been tried.

bool is_planned(Reason reason) { return reason == Reason::route_complete || reason == Reason::land_requested; }

/// Someone asked for the flight to end this way.
bool is_requested(Reason reason) {
  return reason == Reason::land_requested || reason == Reason::motors_stopped || reason == Reason::shutting_down;
}

}  // namespace

Mission::Mission(Autopilot& core, const FlightSettings& settings, World world, const Route& configured)
    : core_(&core),
      settings_(settings),
      planner_(settings, std::move(world), configured),
      loaded_(std::make_shared<Route>(configured)),
      fence_(configured.fence) {}

bool Mission::is_running(Kind kind) const { return tasks_.running() != nullptr && tasks_[0].task.kind == kind; }

Reason Mission::admit(const Task& task) const {
  if (task.kind == Kind::land && task.only_own_flight) {
    if (is_on_ground(status().state) && !is_starting_) return Reason::not_flying;
    if (task.owner != last_mover_) return Reason::other_pilot;
  }
  if (task.kind == Kind::land && !task.queued) return Reason::none;
  if (pilot_ != 0 && task.owner != pilot_) return Reason::other_pilot;
  if (task.queued && tasks_.size() >= TaskQueue::kMaxTasks) return Reason::queue_full;
  if (!task.queued || tasks_.size() == 0) {
    if (const Reason refusal = check_state(task); refusal != Reason::none) return refusal;
  }
  return planner_.check(task);
}

Reason Mission::check_state(const Task& task) const {
  const FlightStatus& flight = status();
  const bool is_grounded = is_on_ground(flight.state) && !is_starting_;
  // It hovers, or flies to a target or at a velocity. A route is never replaced by accident: it has to be cancelled.
  const bool is_live = flight.setpoint && !is_running(Kind::route) && !is_ending_;
  if (task.kind == Kind::land) return Reason::none;
  if (task.kind == Kind::take_off || (task.kind == Kind::route && !is_live))
    return is_grounded && !is_ending_ ? Reason::none : Reason::not_on_ground;
  if (is_live) return is_held_ ? Reason::hold_requested : Reason::none;
  if (flight.state == State::landing) return flight.reason;
  // The program whose flight was cut short between two of its commands is told why.
  const bool was_cut_short = is_grounded && flight.state == State::landed && !is_planned(flight.reason);
  return was_cut_short && (task.owner == last_mover_ || !last_mover_stays_) ? flight.reason : Reason::not_live;
}

TaskStatus Mission::refuse(const Task& task, Reason reason) {
  const TaskId id = tasks_.add(task);
  tasks_.finish(tasks_.size() - 1, TaskState::refused, reason);
  return *tasks_.find(id);
}

TaskStatus Mission::submit(double now_s, Task task) {
  if (task.kind == Kind::route && !task.route) task.route = loaded_;
  Reason refusal = admit(task);
  const bool starts_now = !task.queued || tasks_.size() == 0;
  if (refusal == Reason::none && starts_now) refusal = begin(now_s, task);
  if (refusal != Reason::none) return refuse(task, refusal);

  if (task.kind != Kind::land) {
    pilot_ = task.owner_stays ? task.owner : 0;
    pilot_heard_at_s_ = now_s;
    pilot_lost_at_s_.reset();
    last_mover_ = task.owner;
    last_mover_stays_ = task.owner_stays;
  }
  if (!starts_now) return *tasks_.find(tasks_.add(task));

  const bool lands = task.kind == Kind::land;
  const bool joins =
      is_running(task.kind) && (lands || (task.kind == Kind::velocity && tasks_[0].task.owner == task.owner));
  if (lands && is_running(Kind::route) && landing_since_s_) tasks_.finish(0, TaskState::done, Reason::route_complete);
  if (lands) {
    tasks_.finish_from(joins ? 1 : 0, TaskState::cancelled, Reason::land_requested);
  } else {
    tasks_.finish_from(joins ? 1 : 0, joins ? TaskState::cancelled : TaskState::replaced, Reason::replaced);
  }
  if (joins) {
    tasks_[0].task = task;
  } else {
    tasks_.add(task);
  }
  mark_running(now_s);
  return tasks_[0].status;
}

Reason Mission::begin(double now_s, const Task& task) {
  if (task.kind == Kind::land) return request(now_s, Request::land);
  Reason refusal = Reason::none;
  const Trajectory* trajectory = planner_.plan(task, status(), refusal);
  if (trajectory == nullptr) return refusal;
  follow(now_s, *trajectory);
  if (is_on_ground(status().state)) {
    refusal = core_->request(now_s, Request::start);
    is_starting_ = refusal == Reason::none;
  }
  if (refusal != Reason::none) return refusal;
  if (task.kind == Kind::route) loaded_ = task.route;
  if (task.kind == Kind::velocity) velocity_lapses_at_s_ = now_s + kVelocityLifeS;
  return Reason::none;
}

void Mission::mark_running(double now_s) {
  tasks_[0].status.state = TaskState::running;
  busy_at_s_ = now_s;
}

void Mission::start_queued(double now_s) {
  if (tasks_.size() == 0 || tasks_.running() != nullptr) return;
  Reason refusal = check_state(tasks_[0].task);
  if (refusal == Reason::hold_requested) return;
  if (refusal == Reason::none) refusal = begin(now_s, tasks_[0].task);
  if (refusal == Reason::none) return mark_running(now_s);
  tasks_.finish_from(0, TaskState::refused, refusal);
}

void Mission::follow(double now_s, const Trajectory& trajectory) {
  core_->follow(now_s, trajectory);
  fence_ = trajectory.fence;
  core_has_loaded_route_ = false;
  velocity_lapses_at_s_.reset();
}

void Mission::stop(double now_s) {
  if (status().setpoint) {
    follow(now_s, planner_.stop(fence_));
  } else if (is_starting_ || (!is_on_ground(status().state) && status().state != State::landing)) {
    request(now_s, Request::land);
  }
}

Reason Mission::cancel(double now_s, Owner owner, TaskId id) {
  if (pilot_ != 0 && owner != pilot_) return Reason::other_pilot;
  std::size_t first = id == 0 ? 0 : tasks_.index_of(id).value_or(tasks_.size());
  if (first == 0 && tasks_.running() != nullptr) {
    if (is_running(Kind::land) || landing_since_s_) {
      first = 1;
    } else {
      stop(now_s);
    }
  }
  tasks_.finish_from(first, TaskState::cancelled, Reason::cancelled);
  return Reason::none;
}

Reason Mission::request(double now_s, Request request) {
  const Reason refusal = core_->request(now_s, request);
  if (refusal != Reason::none) return refusal;
  busy_at_s_ = now_s;
  if (request == Request::hold || request == Request::resume) {
    is_held_ = request == Request::hold;
    return Reason::none;
  }
  is_ending_ = true;
  if (request != Request::land) {
    tasks_.finish_from(is_running(Kind::land) ? 1 : 0, TaskState::cancelled,
                       request == Request::stop_motors ? Reason::motors_stopped : Reason::shutting_down);
  }
  return Reason::none;
}

Reason Mission::configure(double now_s, std::shared_ptr<const Route> route) {
  if (!is_on_ground(status().state) || tasks_.size() > 0) return Reason::not_on_ground;
  planner_ = Planner(settings_, planner_.world(), *route);
  loaded_ = std::move(route);
  follow(now_s, *loaded_);
  core_has_loaded_route_ = true;
  return Reason::none;
}

void Mission::heard_from(double now_s, Owner owner) {
  if (owner == pilot_) pilot_heard_at_s_ = now_s;
}

void Mission::on_gone(double now_s, Owner owner) {
  if (pilot_ == 0 || owner != pilot_) return;
  pilot_ = 0;
  pilot_lost_at_s_ = now_s;
  const bool is_landing = is_running(Kind::land) || (tasks_.running() != nullptr && landing_since_s_);
  tasks_.finish_from(is_landing ? 1 : 0,
                     tasks_.running() != nullptr && !is_landing ? TaskState::failed : TaskState::cancelled,
                     Reason::pilot_lost);
  // The Tello cannot be steered while it takes off. It is given the stop now, and hovers when it can.
  if (is_starting_) request(now_s, Request::land);
  if (!is_on_ground(status().state) && !landing_since_s_) follow(now_s, planner_.stop(fence_));
}

void Mission::keep_velocity(double now_s) {
  if (!velocity_lapses_at_s_ || !status().setpoint) return;
  const double lapses_at_s = *velocity_lapses_at_s_;
  if (now_s >= lapses_at_s - 0.5 * kTickS || is_held_) return stop(now_s);
  if (status().state != State::flying || !status().estimate) return;
  follow(now_s, planner_.velocity_leg(tasks_[0].task, status()));
  velocity_lapses_at_s_ = lapses_at_s;
}

void Mission::land_if_abandoned(double now_s) {
  if (pilot_ != 0 && now_s - pilot_heard_at_s_ > kMaxPilotSilenceS) on_gone(now_s, pilot_);
  if (is_on_ground(status().state) || landing_since_s_) return;
  if (pilot_ != 0 || !status().setpoint || is_running(Kind::route) || (tasks_.size() > 0 && !is_held_))
    busy_at_s_ = now_s;
  if (pilot_lost_at_s_ && now_s - *pilot_lost_at_s_ > kWaitForAPilotS) {
    core_->request(now_s, Request::land_without_pilot);
  } else if (now_s - busy_at_s_ > settings_.limits.idle_s) {
    core_->request(now_s, Request::land_when_idle);
  }
}

void Mission::judge(double now_s, bool was_down) {
  const FlightStatus& flight = status();
  const bool is_down = is_on_ground(flight.state);
  if (tasks_.running() == nullptr) {
    if (landing_since_s_) tasks_.finish_from(0, TaskState::cancelled, flight.reason);
    return;
  }
  const Task& task = tasks_[0].task;
  const bool landing_is_its_own =
      task.kind == Kind::land || (task.kind == Kind::route && flight.reason == Reason::route_complete);
  if (is_down && is_starting_ && task.kind != Kind::land) {  // The checks passed, and failed again before the tick.
    tasks_.finish_from(0, TaskState::failed, flight.blocker != Reason::none ? flight.blocker : Reason::check_failed);
  } else if (landing_is_its_own && is_down) {
    const Reason reason = was_down ? Reason::none : flight.reason;
    tasks_.finish(0, TaskState::done, reason);
    // Nothing that is queued may take off again after a failsafe.
    if (!was_down && !is_planned(reason)) tasks_.finish_from(0, TaskState::cancelled, reason);
  } else if (landing_is_its_own && landing_since_s_) {
    if (now_s - *landing_since_s_ > kMaxLandingS) tasks_.finish_from(0, TaskState::failed, Reason::landing_unconfirmed);
  } else if (is_down || landing_since_s_) {
    tasks_.finish_from(0, is_requested(flight.reason) ? TaskState::cancelled : TaskState::failed, flight.reason);
  } else if (task.kind == Kind::take_off ? flight.setpoint.has_value()
                                         : flight.trajectory_complete && !(task.kind == Kind::route && task.lands)) {
    if (task.kind != Kind::land) tasks_.finish(0, TaskState::done, Reason::none);
  }
}

Commands Mission::tick(double now_s) {
  const bool was_down = is_on_ground(status().state);
  if (was_down && !is_starting_ && !core_has_loaded_route_) {
    follow(now_s, *loaded_);
    core_has_loaded_route_ = true;
  }
  land_if_abandoned(now_s);
  if (is_running(Kind::velocity)) keep_velocity(now_s);
  const Commands commands = core_->tick(now_s);

  const State state = status().state;
  if (was_down && !is_on_ground(state) && !is_starting_) {  // An automatic start, or a drone that was found in the air.
    last_mover_ = 0;
    last_mover_stays_ = false;
    if (state == State::taking_off) {
      tasks_.add({.kind = Kind::route, .route = loaded_});
      mark_running(now_s);
    }
  }
  if (state != State::landing) landing_since_s_.reset();
  if (state == State::landing && !landing_since_s_) landing_since_s_ = now_s;
  if (state == State::landing || is_on_ground(state)) {
    is_held_ = false;
    pilot_lost_at_s_.reset();
  }
  judge(now_s, was_down);
  is_starting_ = is_ending_ = false;
  start_queued(now_s);
  if (is_on_ground(state) && tasks_.size() == 0) pilot_ = 0;
  return commands;
}

}  // namespace tellonav
