#include "ground/flight_summary.h"

#include <map>

#include "flight/ring.h"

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

/// If the link never came back, the daemon went on calling, but nothing more is known of the flight.
double end_of(const Replay& flight) {
  const records::Tick& last = flight.ticks.back();
  if (last.state == State::landed || last.reason != Reason::link_lost)
    return std::max(last.time_s, flight.ticks.front().time_s);
  const double heard_s = flight.states.empty() ? 0.0 : flight.states.back().time_s;
  const auto noticed = std::find_if(flight.ticks.begin(), flight.ticks.end(), [&](const records::Tick& tick) {
    return tick.reason == Reason::link_lost && tick.time_s >= heard_s;
  });
  return std::max((noticed != flight.ticks.end() ? *noticed : last).time_s, flight.ticks.front().time_s);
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

std::vector<FlightStatus> statuses_of(const Replay& flight) {
  std::vector<FlightStatus> statuses;
  auto fix = flight.fixes.begin();
  Ring<double, 16> arrivals;
  auto state = flight.states.begin();
  auto error = flight.errors.begin();
  const double take_off_s = flight.ticks.front().time_s;
  const double end_s = end_of(flight);
  FlightStatus status{.blocker = Reason::none};
  std::optional<Eigen::Vector3d> start;
  for (const records::Tick& tick : flight.ticks) {
    if (tick.time_s > end_s) break;
    for (; state != flight.states.end() && state->time_s <= tick.time_s; ++state) status.drone = state->value;
    for (; error != flight.errors.end() && error->first <= tick.time_s; ++error) status.drone_error = error->second;
    for (; fix != flight.fixes.end() && fix->time_s <= tick.time_s; ++fix) {
      arrivals.push(fix->time_s);
      status.fix = fix->value;
      status.fix_latency_s = fix->time_s - fix->value.exposed_at_s;
    }
    if (arrivals.size() < 8 || tick.time_s > arrivals[arrivals.size() - 1] + 1.0) status.fix.reset();
    if (status.fix)
      status.frame_rate =
          static_cast<double>(arrivals.size() - 1) / std::max(arrivals[arrivals.size() - 1] - arrivals[0], 1e-3);
    status.time_s = tick.time_s - take_off_s;
    status.state = tick.state;
    status.reason = tick.reason;
    status.waypoint = tick.waypoint > 0 ? std::optional(tick.waypoint - 1) : std::nullopt;
    status.sticks = tick.sticks;
    status.warnings = tick.warnings;
    status.estimate = tick.position.allFinite() ? std::optional(Estimate{tick.position}) : std::nullopt;
    status.target = tick.target.allFinite() ? std::optional(tick.target) : std::nullopt;
    status.path_error_m.reset();
    if (status.estimate && status.target && (!std::isnan(tick.path_error_m) || !flight.route.waypoints.empty())) {
      start = start.value_or(tick.target);
      status.path_error_m = std::isnan(tick.path_error_m)
                                ? distance_to_route(tick.position.head<3>(), *start, flight.route)
                                : tick.path_error_m;
    }
    statuses.push_back(status);
  }
  return statuses;
}

FlightSummary summary_of(const Replay& flight, const std::vector<FlightStatus>& statuses) {
  constexpr std::size_t kTicksInAStep = 10;  // Shorter steps would add up the estimate's noise.
  const FlightStatus& last = statuses.back();
  FlightSummary summary{.is_whole = last.state == State::landed || last.reason == Reason::link_lost,
                        .reason = last.reason,
                        .duration_s = last.time_s - statuses.front().time_s,
                        .tasks = tasks_of(flight, last)};
  const bool has_route =
      std::any_of(statuses.begin(), statuses.end(), [](const FlightStatus& s) { return s.waypoint; });
  const bool has_cut_route = std::any_of(summary.tasks.begin(), summary.tasks.end(),
                                         [](const TaskSummary& task) {
                                           return task.result == "cancelled" && task.reason == Reason::land_requested;
                                         }) ||
                             (has_route && summary.tasks.empty());
  summary.completed =
      summary.is_whole && (last.reason == Reason::route_complete || last.reason == Reason::returned_home ||
                           (last.reason == Reason::land_requested && !has_cut_route));
  summary.message = summary.is_whole ? explain(last.reason, last.warnings)
                                     : "The daemon or the power was cut off before the landing.";
  if (last.state != State::landed && summary.is_whole) summary.message += " The landing was not seen.";
  double squares = 0.0;
  int count = 0;
  for (std::size_t i = 0; i < statuses.size(); ++i) {
    const FlightStatus& status = statuses[i];
    if (i % kTicksInAStep == 0 && i > 0 && status.estimate && statuses[i - kTicksInAStep].estimate)
      summary.distance_m +=
          (status.estimate->position - statuses[i - kTicksInAStep].estimate->position).head<3>().norm();
    if (!status.path_error_m) continue;
    squares += *status.path_error_m * *status.path_error_m;
    summary.path_rms_m = std::sqrt(squares / ++count);
    summary.path_max_m = std::max(summary.path_max_m.value_or(0.0), *status.path_error_m);
  }
  return summary;
}

}  // namespace tellonav::ground
