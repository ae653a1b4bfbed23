#include "mission/task_queue.h"

namespace tellonav {

TaskId TaskQueue::add(const Task& task) {
  entries_.push_back({task, {.id = ++last_id_, .kind = task.kind, .owner = task.owner}});
  return last_id_;
}

void TaskQueue::finish(std::size_t index, TaskState result, Reason reason) {
  TaskStatus status = entries_[index].status;
  status.state = result;
  status.reason = reason;
  const Task task = std::move(entries_[index].task);
  entries_.erase(entries_.begin() + static_cast<std::ptrdiff_t>(index));
  results_.push(status);
  if (on_result) on_result(task, status);
}

void TaskQueue::finish_from(std::size_t index, TaskState result, Reason reason) {
  for (; index < entries_.size(); result = TaskState::cancelled) finish(index, result, reason);
}

const TaskQueue::Entry* TaskQueue::running() const {
  return !entries_.empty() && entries_[0].status.state == TaskState::running ? entries_.data() : nullptr;
}

std::optional<std::size_t> TaskQueue::index_of(TaskId id) const {
  for (std::size_t i = 0; i < entries_.size(); ++i) {
    if (entries_[i].status.id == id) return i;
  }
  return std::nullopt;
}

std::optional<TaskStatus> TaskQueue::find(TaskId id) const {
  if (const auto index = index_of(id)) return entries_[*index].status;
  for (std::size_t i = results_.size(); i-- > 0;) {
    if (results_[i].id == id) return results_[i];
  }
  return std::nullopt;
}

}  // namespace tellonav
