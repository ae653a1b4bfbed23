// Runs tasks on the flight core, and gives each exactly one result. Like the core, it owns no clock, socket, thread or
// file. docs/flight.md has the rules.
#pragma once

#include "mission/action_runner.h"
#include "mission/battery_watch.h"
#include "mission/mission_status.h"
#include "mission/navigator.h"
#include "mission/task_queue.h"

namespace tellonav {

/// Times are those of the flight core. Use it from one thread.
class Mission {
 public:
  /// `core` must outlive it, and must have been given the configured route. With `views`, planned paths prefer places
  /// and headings that give a good pose. `actions`, unless null, must outlive it too.
  Mission(Autopilot& core, const FlightSettings& settings, World world, const Route& configured,
          std::shared_ptr<const ViewGrid> views = nullptr, ActionSink* actions = nullptr);
  Mission(const Mission&) = delete;
  Mission& operator=(const Mission&) = delete;

  /// Returns the task's status, which may already be its result. A repeated velocity, landing or way home joins the one
  /// that is running, and has its id.
  TaskStatus submit(double now_s, Task task);
  /// Gives a result to a task that was found to be impossible before it could be submitted.
  TaskStatus refuse(const Task& task, Reason reason);
  /// Ends that task and those queued after it; or with an id of zero, all. The drone stops and hovers, or lands if it
  /// is still taking off. A landing that has begun goes on. Returns why not, or Reason::none.
  Reason cancel(double now_s, Owner owner, TaskId id);
  /// For the requests that are not tasks: hold, resume, stop_motors and shut_down.
  Reason request(double now_s, Request request);
  /// Replaces the configured route on the ground, and the world too unless that is null. `views` are of that world.
  Reason configure(double now_s, std::shared_ptr<const Route> route, const World* world = nullptr,
                   std::shared_ptr<const ViewGrid> views = nullptr);
  /// Of a flight before this mission's time.
  void set_last_ending(Reason reason) { last_ending_ = reason; }

  /// The pilot must be heard from every few seconds.
  void heard_from(double now_s, Owner owner);
  void on_gone(double now_s, Owner owner);

  /// Ticks the core too. Call it every kTickS, and send what it returns.
  Commands tick(double now_s);
  /// Plans ahead, for a few milliseconds at most. Call it after each tick, once its commands have been sent.
  void plan(double now_s);

  const FlightStatus& status() const { return core_->status(); }
  MissionStatus report() const;
  const TaskQueue& tasks() const { return tasks_; }
  void on_result(std::function<void(const TaskStatus&)> listener) { on_result_ = std::move(listener); }
  /// Zero if there is none.
  Owner pilot() const { return pilot_; }
  /// What a start flies if it names no route.
  const std::shared_ptr<const Route>& loaded_route() const { return loaded_; }
  const Planner& planner() const { return navigator_.planner(); }

 private:
  bool is_running(Task::Kind kind) const;
  Reason admit(const Task& task) const;
  /// Why a task cannot replace the one that is running.
  Reason check_state(const Task& task) const;
  Reason begin(double now_s, const Task& task);
  void mark_running(double now_s);
  void note(const Task& task, const TaskStatus& status);
  void start_queued(double now_s);
  void stop(double now_s);
  void keep_velocity(double now_s);
  /// On clear floor if it can, and otherwise at once by that request.
  Reason land(double now_s, Reason reason, Request at_once);
  void land_if_abandoned(double now_s);
  bool must_go_home();
  void go_home_for_battery(double now_s);
  /// The running task fails for `cause`. Returns false, and changes nothing, if there is no way home.
  bool go_home(double now_s, Reason cause, Reason ending);
  void run_actions(double now_s);
  void turn_back(double now_s);
  /// Ends the running task, if the flight's status gives it a result.
  void judge(double now_s, bool was_down);

  Autopilot* core_;
  FlightSettings settings_;
  Navigator navigator_;
  ActionRunner actions_;
  BatteryWatch battery_;
  TaskQueue tasks_;
  std::function<void(const TaskStatus&)> on_result_;
  std::shared_ptr<const Route> loaded_;
  bool has_gone_home_for_battery_ = false;  // In this flight.
  bool is_held_ = false;
  bool is_starting_ = false;  // A start has been requested since the last tick.
  bool is_ending_ = false;    // So has a landing, or a stop of the motors.
  std::optional<double> velocity_lapses_at_s_;
  std::optional<double> landing_since_s_;
  double busy_at_s_ = kNever;
  bool is_in_flight_ = false;  // As plan() last saw it.
  Reason last_ending_ = Reason::none;

  Owner pilot_ = 0;
  double pilot_heard_at_s_ = kNever;
  std::optional<double> pilot_lost_at_s_;
  Owner last_mover_ = 0;  // Of this flight or, on the ground, of the last one.
  bool last_mover_stays_ = false;
};

}  // namespace tellonav
