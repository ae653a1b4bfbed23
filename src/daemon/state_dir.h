#pragma once

#include <filesystem>

#include "config/config_file.h"
#include "flight/flight_core.h"

namespace tellonav {

/// What must survive a restart: the boot in which the daemon last ran, and whether a flight was under way.
class StateDir {
 public:
  /// Makes the folder and reads it. Throws InputError if it cannot be made.
  explicit StateDir(const Config& config);

  /// Whether a daemon began a flight in this boot, and has not seen it end. This changes no file.
  static bool has_flight_under_way(const Config& config);

  const Startup& startup() const { return startup_; }
  std::filesystem::path logs() const { return path_ / "logs"; }

  /// Notes that the daemon has run in this boot. If that cannot be written, this does not count as the first run.
  void note_run();
  /// It waits for the disk: not for the control loop.
  void note_flight(bool under_way) const;

 private:
  std::filesystem::path path_;
  std::string boot_id_;
  Startup startup_;
};

}  // namespace tellonav
