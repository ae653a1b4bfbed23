// The checks of `tellonav doctor`.
#pragma once

#include <string>
#include <vector>

#include "config/config_file.h"

namespace tellonav {

struct Diagnosis {
  enum class Verdict { fine, bad, unknown };

  /// The verdict is `bad` if a remedy is given, and otherwise `fine`.
  static Diagnosis of(std::string name, const std::string& finding, const std::string& remedy = {}) {
    return {remedy.empty() ? Verdict::fine : Verdict::bad, std::move(name),
            remedy.empty() ? finding : finding + ". " + remedy};
  }

  Verdict verdict;
  std::string name;
  std::string text;
};

/// Every check: the system, the files, the camera, the processor's load and the Tello. It takes a few seconds. If the
/// daemon is running, it is asked. Otherwise the camera and the Tello are opened directly.
std::vector<Diagnosis> examine_setup(const std::string& config_path);

/// The checks of the system: its release, power supply, Wi-Fi, the user's groups, the systemd unit and the disk.
std::vector<Diagnosis> examine_system(const Config& config);

}  // namespace tellonav
