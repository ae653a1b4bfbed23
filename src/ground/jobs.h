#pragma once

#include <functional>
#include <string>

namespace tellonav::ground {

/// What the page and `results` can ask of the daemon's computer, whether that is this one or is reached through ssh.
/// docs/ground.md lists the jobs. Any thread may call it.
class Jobs {
 public:
  using Listener = std::function<void(std::string_view)>;

  virtual ~Jobs() = default;

  /// The request is JSON. So is the answer, except for a picture or a file. Throws InputError for a bad request or a
  /// bad file, and std::runtime_error for any other refusal.
  virtual std::string run(const std::string& job, const std::string& request) = 0;
  /// The listener gets the daemon's telemetry, on another thread, until it is replaced. It may be empty.
  virtual void listen(const Listener& /*listener*/) {}
};

}  // namespace tellonav::ground
