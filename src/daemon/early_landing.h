#pragma once

#include <atomic>
#include <memory>
#include <thread>

#include "config/config_file.h"

namespace tellonav {

/// If the last run of the daemon ended in flight, the drone still holds its last sticks. For as long as this object
/// lives, a thread centres them and sends `land`, so that the drone need not wait for a large map to be loaded.
class EarlyLanding {
 public:
  /// It does nothing if no flight was cut off, or if another daemon holds the drone's ports.
  explicit EarlyLanding(const Config& config);
  EarlyLanding(const EarlyLanding&) = delete;
  EarlyLanding& operator=(const EarlyLanding&) = delete;
  /// Frees the ports. If an exception ends the daemon, it first goes on for a few seconds, since nothing else will.
  ~EarlyLanding();

 private:
  struct Link;

  void send() const;

  std::unique_ptr<Link> link_;
  std::atomic<bool> stops_ = false;
  std::thread repeater_;
};

}  // namespace tellonav
