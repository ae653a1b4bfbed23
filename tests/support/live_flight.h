#pragma once

#include <gtest/gtest.h>

#include <map>

#include "support/flights.h"

namespace tellonav::testing {

inline Task go_to(const Eigen::Vector3d& target) { return {.value = target}; }
inline Task velocity(const Eigen::Vector3d& m_s) { return {.kind = Task::Kind::velocity, .value = m_s}; }
inline Task queued(Task task) {
  task.queued = true;
  return task;
}
/// From a client that stays connected.
inline Task from_pilot(Task task, Owner owner = 7) {
  task.owner = owner;
  task.owner_stays = true;
  return task;
}

/// A simulated flight that takes off, and then runs a script of tasks.
class LiveFlight : public ::testing::Test {
 protected:
  struct Result {
    int tick;
    TaskStatus status;
    std::optional<Estimate> estimate;
  };

  /// `script` runs before each tick from the first hover on, with the ticks since.
  sim::Flight fly(const std::function<void(int)>& script, sim::Scenario scenario = {}) {
    scenario.start = Eigen::Vector3d(-1, 0, 0);
    results.clear();
    ticks_ = 0;
    const auto pilot = [&](double time_s, Mission& running) {
      now_s = time_s;
      mission = &running;
      mission->on_result(
          [this](const TaskStatus& task) { results[task.id] = {ticks_, task, mission->status().estimate}; });
      if (!pilot_is_silent) mission->heard_from(now_s, mission->pilot());
      if (ticks_ == 0) hovered_at_s = now_s;
      if (ticks_ > 0 || mission->status().goal) script(ticks_++);
    };
    setup.config.flight.limits.idle_s = 6.0;
    return sim::fly_lockstep(setup, scenario, {.render = false, .log = &sink, .pilot = pilot});
  }
  TaskId submit(const Task& task) const { return mission->submit(now_s, task).id; }
  void request(Request request) const { mission->request(now_s, request); }
  /// Such as "done" or "refused not_live". It is empty while the task has no result.
  std::string result_of(TaskId id) const {
    if (!results.contains(id)) return "";
    const TaskStatus& task = results.at(id).status;
    return std::string(name_of(task.state)).append(task.reason == Reason::none ? "" : " ").append(name_of(task.reason));
  }
  Eigen::Vector3d truth(const sim::Flight& flight, int tick) const {
    return truth_at(flight, hovered_at_s + tick * kTickS).position;
  }
  static double landing_at_s(const sim::Flight& flight) { return flight.changes.at(flight.changes.size() - 2).time_s; }

  tellonav::Setup setup = example_setup();
  MemoryLogSink sink;
  Mission* mission = nullptr;
  std::map<TaskId, Result> results;
  bool pilot_is_silent = false;
  double now_s = 0.0;
  double hovered_at_s = 0.0;

 private:
  int ticks_ = 0;
};

}  // namespace tellonav::testing
