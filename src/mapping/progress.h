#pragma once

#include <fmt/core.h>
#include <unistd.h>

#include <string>

#include "camera/frame_source.h"

namespace tellonav::mapping {

/// Shows the progress of a long job on standard error: as one changing line on a terminal, and otherwise as a new line
/// every few seconds.
class Progress {
 public:
  Progress() = default;
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() { clear(); }

  void show(const std::string& text) {
    if (monotonic_now_s() < next_s_) return;
    next_s_ = monotonic_now_s() + (terminal_ ? 0.1 : 3.0);
    fmt::print(stderr, "{}{}{}", terminal_ ? "\r\033[K" : "", text, terminal_ ? "" : "\n");
  }

  void clear() const {
    if (terminal_) fmt::print(stderr, "\r\033[K");
  }

 private:
  bool terminal_ = ::isatty(STDERR_FILENO) != 0;
  double next_s_ = monotonic_now_s() + 0.5;
};

}  // namespace tellonav::mapping
