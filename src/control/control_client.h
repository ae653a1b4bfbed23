#pragma once

#include <atomic>

#include "control/control_protocol.h"

namespace tellonav {

/// One request to the daemon at that socket. Throws std::runtime_error, with the remedy, if there is no answer.
ControlAnswer ask_daemon(const std::string& path, const ControlRequest& request);

/// Waits until the task has its result. If `interrupted` becomes true, it cancels the task and stops waiting. Throws as
/// ask_daemon() does.
ControlAnswer::TaskInfo wait_for_task(const std::string& path, TaskId id, const std::atomic<bool>& interrupted);

/// The answer's telemetry, in a few lines for people.
std::string describe_status(const ControlAnswer& answer);

}  // namespace tellonav
