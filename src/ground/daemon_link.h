#pragma once

#include <map>
#include <mutex>
#include <thread>

#include "config/json_values.h"
#include "control/control_client.h"
#include "ground/jobs.h"

namespace tellonav::ground {

/// The ground station's connections to the control socket. Each open page that moves the drone has one of its own, so
/// to the daemon it is a pilot like any other program. Any thread may call it, and each call throws as Jobs::run()
/// does.
class DaemonLink {
 public:
  explicit DaemonLink(std::string socket) : socket_(std::move(socket)) {}
  DaemonLink(const DaemonLink&) = delete;
  DaemonLink& operator=(const DaemonLink&) = delete;
  ~DaemonLink() { listen({}); }

  /// As Jobs::listen(). It outlasts a restart of the daemon.
  void listen(Jobs::Listener listener);
  /// Returns the daemon's answer. A command that stops the drone waits for nothing else.
  std::string command(const std::string& page, Json request);
  /// Tells the daemon that this page is still there.
  void beat(const std::string& page);
  void leave(const std::string& page);
  /// The camera's next frame, as a small JPEG.
  std::string picture();
  /// Nothing if no daemon is running.
  std::optional<ControlAnswer> status() const;

 private:
  struct Pilot {
    std::mutex mutex;
    std::optional<ControlConnection> connection;
    std::atomic<double> heard_at_s = 0.0;
  };

  std::shared_ptr<Pilot> pilot_of(const std::string& page, bool creates);

  std::string socket_;
  std::mutex mutex_;
  std::map<std::string, std::shared_ptr<Pilot>> pilots_;
  std::atomic<bool> is_listening_ = false;
  std::thread listener_;
};

}  // namespace tellonav::ground
