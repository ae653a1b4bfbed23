#pragma once

#include "flight/autopilot.h"
#include "mission/action_sink.h"
#include "mission/task_queue.h"

namespace tellonav {

/// Runs the photos and scans of the running task, keeps the drone at each stop meanwhile, and applies the rules for
/// failure. docs/rounds.md has those.
class ActionRunner {
 public:
  struct Failure {
    Reason reason;
    bool goes_home;
  };

  /// Both must outlive it. With no sink, routes are flown without their actions.
  ActionRunner(Autopilot& core, ActionSink* sink) : core_(&core), sink_(sink) {}

  bool has_sink() const { return sink_ != nullptr; }
  void on_take_off(double now_s, const std::shared_ptr<const Route>& loaded, bool flies_route);
  void on_landing(double now_s, Reason reason);

  /// Call it after each tick. `running` may be null, and `has_arrived` is of a live task. Returns a failure that ends
  /// the task.
  std::optional<Failure> advance(double now_s, const TaskQueue::Entry* running, bool has_arrived, const Axes& home);

  /// Whether that live task has no action left to do.
  bool has_finished(const TaskQueue::Entry& entry) const {
    return !entry.task.actions.any() || (entry.status.id == task_ && !actions_);
  }
  /// "photo" or "scan", while one is under way.
  std::string_view activity() const;
  Reason skipped_for() const { return skipped_for_; }

 private:
  void begin_task(const TaskQueue::Entry& entry, const Axes& home);
  void begin_stop(int stop, const Actions& actions);
  void end_stop(round_events::StopEnded::Result result, Reason reason);
  std::optional<Failure> judge(Reason outcome);

  Autopilot* core_;
  ActionSink* sink_;
  double took_off_at_s_ = 0.0;
  Reason skipped_for_ = Reason::none;

  TaskId task_ = 0;
  int next_stop_ = 0;  // Those before it have been begun, perhaps in an earlier flight.
  int stop_ = round_events::kLiveStop;
  std::optional<Actions> actions_;  // Of that stop, until it has ended.
  int attempts_ = 0;
  int captures_ = 0;
  std::optional<double> captures_since_s_;
};

}  // namespace tellonav
