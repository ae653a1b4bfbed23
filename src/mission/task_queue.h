#pragma once

#include <functional>
#include <vector>

#include "flight/ring.h"
#include "mission/task.h"

namespace tellonav {

/// The tasks that have no result yet, in the order in which they run, and the latest results. A task leaves the queue
/// only through finish(), so each gets exactly one result.
class TaskQueue {
 public:
  static constexpr std::size_t kMaxTasks = 100;
  /// Twenty seconds of results from a client that sends 50 commands a second.
  static constexpr std::size_t kKeptResults = 1024;

  struct Entry {
    Task task;
    TaskStatus status;
  };

  TaskQueue() { entries_.reserve(kMaxTasks + 1); }

  /// Hears each result once. It must not change the queue.
  std::function<void(const Task&, const TaskStatus&)> on_result;

  TaskId add(const Task& task);
  void finish(std::size_t index, TaskState result, Reason reason);
  /// Gives the task at `index` that result, and cancels those after it, which relied on it.
  void finish_from(std::size_t index, TaskState result, Reason reason);

  std::size_t size() const { return entries_.size(); }
  Entry& operator[](std::size_t index) { return entries_[index]; }
  const Entry& operator[](std::size_t index) const { return entries_[index]; }
  /// Null if no task is running. Only the first can be.
  const Entry* running() const;
  std::optional<std::size_t> index_of(TaskId id) const;
  /// Nothing if there never was such a task, or if its result is no longer kept.
  std::optional<TaskStatus> find(TaskId id) const;

 private:
  std::vector<Entry> entries_;
  Ring<TaskStatus, kKeptResults> results_;
  TaskId last_id_ = 0;
};

}  // namespace tellonav
