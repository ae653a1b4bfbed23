#include "ground/flight_summary.h"

#include <map>

namespace tellonav::ground {
namespace {

/// For a log from before version 3, which does not hold the error.
double distance_to_route(const Eigen::Vector3d& position, const Eigen::Vector3d& start, const Route& route) {
  const Eigen::Vector3d& last = route.waypoints.back().position;
  double least_m = distance_to_leg(
      position, last, route.return_to_start ? start : (route.laps > 1 ? route.waypoints[0].position : last));
  const Eigen::Vector3d* from = &start;
  for (const Waypoint& waypoint : route.waypoints)
    least_m = std::min(least_m, distance_to_leg(position, *std::exchange(from, &waypoint.position), waypoint.position));
  return least_m;
}

std::vector<TaskSummary> tasks_of(const Replay& flight, const FlightStatus& last) {
  std::vector<TaskSummary> tasks;
  std::map<int, std::size_t> index_of_id;
  for (const records::TaskEvent& event : flight.tasks) {
    const double time_s = std::max(event.time_s - flight.ticks.front().time_s, 0.0);
    const auto [entry, is_new] = index_of_id.try_emplace(event.id, tasks.size());
    if (is_new) tasks.push_back({.label = std::string(records::text_of(event.label)), .start_s = time_s});
    TaskSummary& task = tasks[entry->second];
    task.result = records::text_of(event.state);
    task.reason = event.reason;
    task.duration_s = time_s - task.start_s;
    if (task.result == "running") task.asked = event.goal;
    if (task.result != "running" && !is_new) task.flown = event.position;
    if (task.result == "done" && task.asked && event.goal) task.asked = event.goal;
  }
  // The log ends with the landing, just before the task that landed gets its result.
  for (TaskSummary& task : tasks) {
    if (task.result != "running") continue;
    task = {task.label, task.start_s, std::max(last.time_s - task.start_s, 0.0),
            last.state == State::landed ? "done" : "unknown", last.reason};
  }
  return tasks;
}

}  // namespace

void FlightSummariser::on_fix(const records::FixIn& fix) {
  arrivals_.push(fix.time_s);
  status_.fix = fix.value;
  status_.fix_latency_s = fix.time_s - fix.value.exposed_at_s;
  ++summary_.frames;
  summary_.located_frames += static_cast<int>(fix.value.status == FixStatus::ok);
  summary_.certified_frames += static_cast<int>(fix.value.certified);
  ++frames_by_latency_ms_[std::lround(1000.0 * std::clamp(status_.fix_latency_s, -1.0, 10.0))];
}

void FlightSummariser::on_state(const DroneState& state) {
  is_heard_ = true;
  status_.drone = summary_.last_state = state;
  summary_.first_state = summary_.first_state.value_or(state);
  summary_.hottest_c = std::max(summary_.hottest_c, state.temperature_c);
}

void FlightSummariser::add_position(const records::Tick& tick, const Route& route) {
  constexpr int kTicksInAStep = 10;  // Shorter steps would add up the estimate's noise.
  status_.estimate = tick.position.allFinite() ? std::optional(Estimate{tick.position}) : std::nullopt;
  status_.target = tick.target.allFinite() ? std::optional(tick.target) : std::nullopt;
  if (ticks_++ % kTicksInAStep == 0) {
    const auto here = status_.estimate ? std::optional<Eigen::Vector3d>(tick.position.head<3>()) : std::nullopt;
    if (here && stepped_from_) summary_.distance_m += (*here - *stepped_from_).norm();
    stepped_from_ = here;
  }
  status_.path_error_m.reset();
  if (!status_.estimate || !status_.target || (std::isnan(tick.path_error_m) && route.waypoints.empty())) return;
  start_ = start_.value_or(tick.target);
  const double error_m =
      std::isnan(tick.path_error_m) ? distance_to_route(tick.position.head<3>(), *start_, route) : tick.path_error_m;
  status_.path_error_m = error_m;
  squared_errors_ += error_m * error_m;
  summary_.path_rms_m = std::sqrt(squared_errors_ / ++errors_);
  summary_.path_max_m = std::max(summary_.path_max_m.value_or(0.0), error_m);
}

void FlightSummariser::on_tick(const records::Tick& tick, const Replay& so_far) {
  const double time_s = tick.time_s - so_far.ticks.front().time_s;
  summary_.longest_tick_s = std::max(summary_.longest_tick_s, time_s - std::exchange(ticked_at_s_, time_s));
  // Once the link is lost the daemon goes on calling, but nothing more is known of the flight.
  const bool was_heard = std::exchange(is_heard_, false);
  if (!was_heard && status_.reason == Reason::link_lost && tick.state == status_.state) return;
  if (arrivals_.size() < 8 || tick.time_s > arrivals_[arrivals_.size() - 1] + 1.0) status_.fix.reset();
  if (status_.fix)
    status_.frame_rate =
        static_cast<double>(arrivals_.size() - 1) / std::max(arrivals_[arrivals_.size() - 1] - arrivals_[0], 1e-3);
  status_.time_s = time_s;
  status_.state = tick.state;
  status_.reason = tick.reason;
  status_.waypoint = tick.waypoint > 0 ? std::optional(tick.waypoint - 1) : std::nullopt;
  status_.sticks = tick.sticks;
  status_.warnings = tick.warnings;
  has_route_ = has_route_ || status_.waypoint;
  add_position(tick, so_far.route);
  listener_(status_, so_far);
}

FlightSummary FlightSummariser::finish(const Replay& flight) const {
  const FlightStatus& last = status_;
  FlightSummary summary = summary_;
  summary.is_whole = last.state == State::landed || last.reason == Reason::link_lost;
  summary.reason = last.reason;
  summary.duration_s = last.time_s;
  summary.tasks = tasks_of(flight, last);
  summary.drone_error = last.drone_error.view();
  const auto was_landed = [](const TaskSummary& task) {
    return task.result == "cancelled" && task.reason == Reason::land_requested;
  };
  const bool has_cut_route =
      std::any_of(summary.tasks.begin(), summary.tasks.end(), was_landed) || (has_route_ && summary.tasks.empty());
  summary.completed =
      summary.is_whole && (last.reason == Reason::route_complete || last.reason == Reason::returned_home ||
                           (last.reason == Reason::land_requested && !has_cut_route));
  summary.message = summary.is_whole ? explain(last.reason, last.warnings) : kLogEndsEarly;
  if (last.state != State::landed && summary.is_whole) summary.message += " The landing was not seen.";
  double quicker = 0.0;
  for (const auto& [latency_ms, frames] : frames_by_latency_ms_) {
    if (quicker <= 0.5 * summary.frames) summary.median_latency_ms = latency_ms;
    if (quicker <= 0.99 * summary.frames) summary.high_latency_ms = latency_ms;
    quicker += frames;
  }
  return summary;
}

}  // namespace tellonav::ground
