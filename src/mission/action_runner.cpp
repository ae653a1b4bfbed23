#include "mission/action_runner.h"

namespace tellonav {
namespace {

using round_events::kLiveStop;
using StopResult = round_events::StopEnded::Result;

// These are guesses.
constexpr int kMaxAttempts = 3;
constexpr double kMaxCaptureS = 15.0;
constexpr double kMaxLiveCaptureS = 60.0;  // A live scan also decodes its frames, which takes long on a Pi.

}  // namespace

void ActionRunner::on_take_off(double now_s, const std::shared_ptr<const Route>& loaded, bool flies_route) {
  took_off_at_s_ = now_s;
  skipped_for_ = Reason::none;
  if (sink_ != nullptr) sink_->post(round_events::TookOff{loaded, flies_route});
}

void ActionRunner::on_landing(double now_s, Reason reason) {
  end_stop(StopResult::interrupted, reason);
  if (sink_ != nullptr) sink_->post(round_events::Landed{reason, now_s - took_off_at_s_});
}

std::string_view ActionRunner::activity() const {
  if (actions_ && captures_since_s_ && !actions_->photo.empty()) return "photo";
  return actions_ && actions_->scan ? "scan" : "";
}

void ActionRunner::begin_task(const TaskQueue::Entry& entry, const Axes& home) {
  const Task& task = entry.task;
  task_ = entry.status.id;
  next_stop_ = task.resumption ? task.resumption->first_unfinished : 0;
  if (task.kind != Task::Kind::route) return begin_stop(kLiveStop, task.actions);
  if (!task.route->actions.empty())
    sink_->post(round_events::RouteBegan{task.route, home, task.resumption ? task.resumption->round : 0});
}

void ActionRunner::begin_stop(int stop, const Actions& actions) {
  if (!actions.any()) return;
  stop_ = stop;
  actions_ = actions;
  attempts_ = 0;
  if (actions.scan) sink_->post(round_events::ScanBegan{});
}

void ActionRunner::end_stop(StopResult result, Reason reason) {
  if (actions_) sink_->post(round_events::StopEnded{stop_, *actions_, result, reason, attempts_});
  actions_.reset();
  captures_since_s_.reset();
}

std::optional<ActionRunner::Failure> ActionRunner::judge(Reason outcome) {
  using enum Actions::OnFailure;
  captures_since_s_.reset();
  // Neither another attempt nor going home would help a full disk.
  const Actions::OnFailure rule = outcome == Reason::disk_full ? skip : actions_->on_failure;
  if (outcome == Reason::none) {
    end_stop(StopResult::done, outcome);
  } else if (rule != retry || attempts_ == kMaxAttempts) {
    end_stop(rule == home ? StopResult::went_home : StopResult::skipped, outcome);
    if (rule == home || stop_ == kLiveStop) return Failure{outcome, rule == home};
    skipped_for_ = outcome;
  }
  return std::nullopt;
}

std::optional<ActionRunner::Failure> ActionRunner::advance(double now_s, const TaskQueue::Entry* running,
                                                           bool has_arrived, const Axes& home) {
  const FlightStatus& flight = core_->status();
  if (running == nullptr || running->status.id != task_) end_stop(StopResult::interrupted, Reason::cancelled);
  if (sink_ == nullptr || running == nullptr || !flight.target) return std::nullopt;
  if (running->status.id != task_) begin_task(*running, home);
  if (running->task.kind == Task::Kind::route) {
    const std::vector<Actions>& actions = running->task.route->actions;
    const int count = static_cast<int>(actions.size());
    if (flight.waypoint.value_or(count) >= count) return std::nullopt;
    if (const int stop = flight.lap * count + *flight.waypoint; stop >= next_stop_) {
      next_stop_ = stop + 1;
      begin_stop(stop, actions[*flight.waypoint]);
    }
    has_arrived = flight.at_waypoint;
  }
  if (!actions_ || !has_arrived) return std::nullopt;

  if (stop_ != kLiveStop) core_->request(now_s, Request::linger);
  if (!captures_since_s_) {
    captures_since_s_ = now_s;
    ++attempts_;
    const Eigen::Vector3d& at = *flight.setpoint;
    sink_->post(round_events::Capture{++captures_, task_, stop_, *actions_,
                                      Axes(at.x(), at.y(), at.z(), flight.target_yaw_rad)});
  }
  if (const auto outcome = sink_->outcome(captures_)) return judge(*outcome);
  const bool is_late = now_s - *captures_since_s_ > (stop_ == kLiveStop ? kMaxLiveCaptureS : kMaxCaptureS);
  return is_late ? judge(Reason::action_timed_out) : std::nullopt;
}

}  // namespace tellonav
