#pragma once

#include <atomic>

#include "camera/file_descriptor.h"
#include "control/control_protocol.h"

namespace tellonav {

/// A connection to the daemon at that socket. Each call throws std::runtime_error, with the remedy, if it fails.
class ControlConnection {
 public:
  explicit ControlConnection(const std::string& path);

  /// Returns the next line from the daemon. Unless the request has keep_open, that is the last.
  std::string ask(std::string_view line, bool reads_route = false);
  std::string receive_line();
  /// Those that follow a frame's line.
  std::string receive_bytes(std::size_t count);

 private:
  void receive_more();

  FileDescriptor socket_;
  std::string received_;
};

/// One request to the daemon at that socket. Throws std::runtime_error, with the remedy, if there is no answer.
ControlAnswer ask_daemon(const std::string& path, const ControlRequest& request);

/// Waits until the task has its result. If `interrupted` becomes true, it cancels the task and stops waiting. Throws as
/// ask_daemon() does.
ControlAnswer::TaskInfo wait_for_task(const std::string& path, TaskId id, const std::atomic<bool>& interrupted);

/// A line for the task's photo and for each of its labels. Each starts with a line break.
std::string describe_brought(const ControlAnswer::TaskInfo& task);

/// The answer's telemetry, in a few lines for people.
std::string describe_status(const ControlAnswer& answer);

}  // namespace tellonav
