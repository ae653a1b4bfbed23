#include "mission/mission.h"

#include <utility>

namespace tellonav {
namespace {

using Kind = Task::Kind;

constexpr double kVelocityLifeS = 0.5;     // As for PX4's offboard setpoints.
constexpr double kMaxPilotSilenceS = 3.0;  // A lost Wi-Fi link closes no socket. A guess: six of Python's heartbeats.
constexpr double kWaitForAPilotS = 3.0;    // A guess: long enough to start a script again.
constexpr double kMaxLandingS = 60.0;      // By then, every way of landing has been tried.
constexpr double kMaxWayToFloorS = 12.0;   // A guess. Then it lands wherever it is.
// The way home takes this much longer than its length says, and then this long to turn, settle and sink. In simulation
// the slowest drones need about 1.3 and 9 s.
constexpr double kWayHomeSlack = 1.4;
constexpr double kArrivalS = 10.0;

bool is_planned(Reason reason) {
  return reason == Reason::route_complete || reason == Reason::land_requested || reason == Reason::returned_home;
}

/// The reason of the landing with which a task ends by itself, if it has one.
Reason ending_of(const Task& task) {
  if (task.kind == Kind::home) return task.ending;
  return task.kind == Kind::route ? Reason::route_complete : Reason::none;
}

/// Someone asked for the flight to end this way.
bool is_requested(Reason reason) {
  return reason == Reason::land_requested || reason == Reason::motors_stopped || reason == Reason::shutting_down;
}

}  // namespace

Mission::Mission(Autopilot& core, const FlightSettings& settings, World world, const Route& configured,
                 std::shared_ptr<const ViewGrid> views, ActionSink* actions)
    : core_(&core),
      settings_(settings),
      navigator_(core, settings, std::move(world), configured, std::move(views)),
      actions_(core, actions),
      loaded_(std::make_shared<Route>(configured)) {
  tasks_.on_result = [this](const Task& task, const TaskStatus& status) {
    note(task, status);
    if (on_result_) on_result_(status);
  };
}

void Mission::note(const Task& task, const TaskStatus& status) {
  const std::string_view label = task.label.view().empty() ? name_of(task.kind) : task.label.view();
  core_->note({static_cast<int>(status.id), label, name_of(status.state), status.reason});
}

bool Mission::is_running(Kind kind) const { return tasks_.running() != nullptr && tasks_[0].task.kind == kind; }

Reason Mission::admit(const Task& task) const {
  if (task.kind == Kind::land && task.only_own_flight) {
    if (is_on_ground(status().state) && !is_starting_) return Reason::not_flying;
    if (task.owner != last_mover_) return Reason::other_pilot;
  }
  if (task.kind == Kind::land && !task.queued) return Reason::none;
  const bool is_open_to_all = task.kind == Kind::home && !task.queued;
  if (pilot_ != 0 && task.owner != pilot_ && !is_open_to_all) return Reason::other_pilot;
  if (task.actions.any() && !actions_.has_sink()) return Reason::no_frames;
  if (task.queued && tasks_.size() >= TaskQueue::kMaxTasks) return Reason::queue_full;
  if (!task.queued || tasks_.size() == 0) {
    if (const Reason refusal = check_state(task); refusal != Reason::none) return refusal;
  }
  return planner().check(task);
}

Reason Mission::check_state(const Task& task) const {
  const FlightStatus& flight = status();
  const bool is_grounded = is_on_ground(flight.state) && !is_starting_;
  // It hovers, or flies to a target or at a velocity. A route is never replaced by accident: it has to be cancelled.
  const bool is_live = flight.setpoint && (!is_running(Kind::route) || task.kind == Kind::home) && !is_ending_;
  if (task.kind == Kind::land || (task.kind == Kind::home && is_running(Kind::home))) return Reason::none;
  if (is_live && flight.state == State::blind && flight.reason == Reason::flipping) return Reason::flipping;
  if (is_live && navigator_.commitment() != Reason::none) return navigator_.commitment();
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
  // Asking again changes nothing, except that a second `land` cuts short the way to clear floor.
  if (refusal == Reason::none && starts_now && is_running(task.kind) &&
      (task.kind == Kind::home || task.only_own_flight)) {
    tasks_.finish_from(1, TaskState::cancelled, task.kind == Kind::home ? Reason::replaced : Reason::land_requested);
    return tasks_[0].status;
  }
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
  if (lands && (is_running(Kind::route) || is_running(Kind::home)) && landing_since_s_)
    tasks_.finish(0, TaskState::done, ending_of(tasks_[0].task));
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
  if (task.kind == Kind::land) return land(now_s, Reason::land_requested, Request::land);
  Reason refusal = navigator_.begin(now_s, task);
  if (refusal != Reason::none) return refusal;
  velocity_lapses_at_s_.reset();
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
  if (std::exchange(tasks_[0].status.state, TaskState::running) != TaskState::running)
    note(tasks_[0].task, tasks_[0].status);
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

void Mission::stop(double now_s) {
  velocity_lapses_at_s_.reset();
  if (status().setpoint) {
    navigator_.stop(now_s);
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

Reason Mission::configure(double now_s, std::shared_ptr<const Route> route, const World* world,
                          std::shared_ptr<const ViewGrid> views) {
  if (!is_on_ground(status().state) || tasks_.size() > 0) return Reason::not_on_ground;
  navigator_.configure(*route, world, std::move(views));
  loaded_ = std::move(route);
  navigator_.load(now_s, *loaded_);
  return Reason::none;
}

void Mission::heard_from(double now_s, Owner owner) {
  if (owner == pilot_) pilot_heard_at_s_ = now_s;
}

void Mission::on_gone(double now_s, Owner owner) {
  if (pilot_ == 0 || owner != pilot_) return;
  pilot_ = 0;
  pilot_lost_at_s_ = now_s;
  const bool is_landing =
      is_running(Kind::land) || is_running(Kind::home) || (tasks_.running() != nullptr && landing_since_s_);
  tasks_.finish_from(is_landing ? 1 : 0,
                     tasks_.running() != nullptr && !is_landing ? TaskState::failed : TaskState::cancelled,
                     Reason::pilot_lost);
  // The Tello cannot be steered while it takes off. It is given the stop now, and hovers when it can.
  if (is_starting_) request(now_s, Request::land);
  if (!is_on_ground(status().state) && !landing_since_s_ && navigator_.commitment() == Reason::none)
    navigator_.stop(now_s);
}

void Mission::keep_velocity(double now_s) {
  if (!velocity_lapses_at_s_ || !status().setpoint) return;
  if (now_s >= *velocity_lapses_at_s_ - 0.5 * kTickS || is_held_) return stop(now_s);
  if (status().state == State::flying && status().estimate) navigator_.keep_velocity(now_s, tasks_[0].task);
}

Reason Mission::land(double now_s, Reason reason, Request at_once) {
  if (!is_held_ && !is_ending_ && navigator_.land_on_clear_floor(now_s, reason)) return Reason::none;
  return at_once == Request::land ? request(now_s, at_once) : core_->request(now_s, at_once);
}

void Mission::land_if_abandoned(double now_s) {
  if (pilot_ != 0 && now_s - pilot_heard_at_s_ > kMaxPilotSilenceS) on_gone(now_s, pilot_);
  if (is_on_ground(status().state) || landing_since_s_) return;
  if (now_s - navigator_.seeks_floor_since_s().value_or(now_s) > kMaxWayToFloorS) core_->request(now_s, Request::land);
  if (pilot_ != 0 || !status().setpoint || is_running(Kind::route) || (tasks_.size() > 0 && !is_held_))
    busy_at_s_ = now_s;
  if (navigator_.commitment() != Reason::none && !is_held_) return;
  if (pilot_lost_at_s_ && now_s - *pilot_lost_at_s_ > kWaitForAPilotS) {
    land(now_s, Reason::pilot_lost, Request::land_without_pilot);
  } else if (now_s - busy_at_s_ > settings_.limits.idle_s) {
    land(now_s, Reason::idle, Request::land_when_idle);
  }
}

bool Mission::must_go_home() {
  const Limits& limits = settings_.limits;
  if (status().drone->battery_percent <= limits.return_battery_percent) return true;
  const double left_s = battery_.time_left_s(limits.land_battery_percent);
  const double way_s = kWayHomeSlack * navigator_.way_home_m() / planner().live_speed_m_s() + kArrivalS;
  if (left_s > way_s) return false;
  if (is_running(Kind::route) && tasks_[0].task.lands) {
    // A route is left to finish if it can. With no obstacles in the map, the way home is the less certain of the two.
    const double route_s = status().min_time_left_s;
    const bool can_finish =
        planner().world().obstacles
            ? !tasks_[0].task.route->return_to_start && kWayHomeSlack * route_s + kArrivalS < left_s
            : route_s < BatteryWatch::longest_time_s(status().drone->battery_percent, limits.land_battery_percent);
    if (can_finish) return false;
  }
  return !navigator_.remeasure_way_home();
}

void Mission::go_home_for_battery(double now_s) {
  const FlightStatus& flight = status();
  if (flight.state != State::flying || !flight.drone || !flight.home || has_gone_home_for_battery_ || is_ending_ ||
      navigator_.commitment() != Reason::none || !must_go_home())
    return;
  has_gone_home_for_battery_ = true;
  go_home(now_s, Reason::battery_return, Reason::battery_return);
}

bool Mission::go_home(double now_s, Reason cause, Reason ending) {
  const Task task{.kind = Kind::home, .ending = ending};
  if (begin(now_s, task) != Reason::none) return false;
  tasks_.finish_from(0, tasks_.running() != nullptr ? TaskState::failed : TaskState::cancelled, cause);
  tasks_.add(task);
  mark_running(now_s);
  // So that the program which was flying does not land it on the way, as it exits.
  last_mover_ = 0;
  last_mover_stays_ = false;
  return true;
}

void Mission::run_actions(double now_s) {
  const auto failure = actions_.advance(now_s, tasks_.running(), navigator_.has_arrived(), navigator_.home());
  if (!failure || (failure->goes_home && go_home(now_s, failure->reason, Reason::action_failed))) return;
  tasks_.finish_from(0, TaskState::failed, failure->reason);
  if (failure->goes_home) land(now_s, Reason::action_failed, Request::land);
}

void Mission::turn_back(double now_s) {
  if (is_running(Kind::land)) {
    request(now_s, Request::land);
    return;
  }
  const bool lands = navigator_.commitment() != Reason::none || (is_running(Kind::route) && tasks_[0].task.lands);
  tasks_.finish_from(0, tasks_.running() != nullptr ? TaskState::failed : TaskState::cancelled, Reason::pose_lost);
  navigator_.turn_back(now_s, lands);
}

void Mission::plan(double now_s) {
  const FlightStatus& flight = status();
  if (std::exchange(is_in_flight_, !is_on_ground(flight.state)) != !is_on_ground(flight.state)) {
    if (is_in_flight_) {
      actions_.on_take_off(now_s, loaded_, is_running(Kind::route));
    } else {
      actions_.on_landing(now_s, last_ending_ = flight.reason);
    }
  }
  if (is_on_ground(flight.state)) {
    battery_ = {};
    has_gone_home_for_battery_ = false;
    return;
  }
  if (flight.drone) battery_.on_reading(now_s, flight.drone->battery_percent);
  if (flight.must_turn_back && flight.state == State::flying && navigator_.commitment() != Reason::pose_lost)
    turn_back(now_s);
  if (const Reason failure = navigator_.advance(now_s); failure != Reason::none)
    tasks_.finish_from(0, TaskState::failed, failure);
  go_home_for_battery(now_s);
  if (flight.home) run_actions(now_s);
}

MissionStatus Mission::report() const {
  const FlightStatus& flight = status();
  MissionStatus report{
      .action = actions_.activity(), .skipped_for = actions_.skipped_for(), .last_ending = last_ending_};
  if (tasks_.size() > 0) {
    report.task = tasks_[0].status;
    report.queued = static_cast<int>(tasks_.size()) - 1;
  }
  if (is_running(Kind::route)) {
    const Route& route = *tasks_[0].task.route;
    report.laps = route.laps * route.unrolled_laps;
    report.is_returning = flight.lap == report.laps || navigator_.is_returning();
  }
  report.is_returning = report.is_returning || is_running(Kind::home);
  if (!flight.setpoint || (navigator_.commitment() != Reason::none && !is_held_)) return report;
  if (pilot_lost_at_s_) {
    report.landing_in_s = *pilot_lost_at_s_ + kWaitForAPilotS - flight.time_s;
    report.lands_for = Reason::pilot_lost;
  } else if (flight.time_s - busy_at_s_ > 2.0 * kTickS) {
    report.landing_in_s = busy_at_s_ + settings_.limits.idle_s - flight.time_s;
    report.lands_for = Reason::idle;
  }
  return report;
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
      task.kind == Kind::land || (ending_of(task) != Reason::none && flight.reason == ending_of(task));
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
                                         : navigator_.has_arrived() && !(task.kind == Kind::route && task.lands)) {
    if (task.kind == Kind::flip && !flight.has_flipped) {
      tasks_.finish_from(0, TaskState::failed, Reason::flip_refused);
    } else if (task.kind != Kind::land && task.kind != Kind::home && actions_.has_finished(tasks_[0])) {
      tasks_.finish(0, TaskState::done, Reason::none);
    }
  }
}

Commands Mission::tick(double now_s) {
  const bool was_down = is_on_ground(status().state);
  if (was_down && !is_starting_ && !navigator_.has_loaded_route()) navigator_.load(now_s, *loaded_);
  // On the ground, `land` calls off an automatic start.
  if (status().auto_start_in_s && loaded_->is_blocked) core_->request(now_s, Request::land);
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
      if (planner().world().obstacles) navigator_.begin(now_s, tasks_[0].task);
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
