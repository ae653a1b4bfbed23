#pragma once

#include <memory>

#include "config/config_file.h"

namespace tellonav::cli {

/// Starts the Tello's own camera for a command that runs without the daemon. With another source it does nothing.
class VideoRequester {
 public:
  /// Throws std::runtime_error if the daemon holds the link.
  explicit VideoRequester(const Config& config);
  ~VideoRequester();

  /// Call it while no frames come. It asks once a second.
  void ask();

 private:
  struct Link;
  std::unique_ptr<Link> link_;
  double asked_at_s_ = -1.0;
};

}  // namespace tellonav::cli
