// The messages of the control socket: one line of JSON each way.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "mission/task.h"

namespace tellonav {

inline constexpr std::size_t kMaxControlRequestBytes = 1U << 20U;

struct ControlRequest {
  std::string command;  ///< One of those in docs/commands.md.
  /// With start, a route to fly. The client reads the file, because the daemon cannot see users' home folders.
  std::string route_name;
  std::optional<std::string> route_text;
  std::string route;         ///< With start, instead: the name of a route in the daemon's folder of routes.
  bool resumes = false;      ///< With start, instead: the round that was cut short.
  std::optional<Task> task;  ///< Of a command that is a task. It has no owner and no route yet.
  TaskId task_id = 0;        ///< Of wait and cancel.
  bool keep_open = false;
  std::string unknown_keys;  ///< A warning about the keys that were ignored, if there are any.

  bool names_route() const { return route_text || !route.empty() || resumes; }
};

struct ControlAnswer {
  struct Warning {
    std::string key;
    std::string message;
  };
  struct TaskInfo {
    TaskId id = 0;
    std::string command;
    std::string state;
    std::string reason;
    std::string message;
    std::string brought;  ///< JSON: what a photo or a scan has brought back, once it is done.

    static TaskInfo of(const TaskStatus& status);
    bool has_result() const { return state != name_of(TaskState::queued) && state != name_of(TaskState::running); }
  };

  bool ok = false;
  bool bad_input = false;  ///< The request or a file was at fault, not the drone's state.
  std::string message;
  std::string route;  ///< The name of the route that is loaded.
  int waypoints = 0;
  std::string telemetry;  ///< The latest datagram.
  std::string reason;     ///< The key of a refusal.
  std::vector<Warning> warnings;
  std::optional<TaskInfo> task;
  std::string map;  ///< JSON, in the answer to `map`.
};

/// Nothing if that command is not a task.
std::optional<Task::Kind> task_kind_of(std::string_view command);

std::string to_line(const ControlRequest& request);
std::string to_line(const ControlAnswer& answer);

/// Throws InputError.
ControlRequest parse_control_request(std::string_view line);
/// Nothing if the line is not such a message.
std::optional<ControlAnswer> parse_control_answer(std::string_view line);

}  // namespace tellonav
