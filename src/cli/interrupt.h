#pragma once

#include <atomic>
#include <csignal>

namespace tellonav::cli {

/// From now on Ctrl-C, SIGTERM and a dropped ssh connection only set this flag.
inline const std::atomic<bool>& catch_interrupts() {
  static std::atomic<bool> interrupted = false;
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) std::signal(signal, [](int /*signal*/) { interrupted = true; });
  return interrupted;
}

}  // namespace tellonav::cli
