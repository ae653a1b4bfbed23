// The checks of `tellonav doctor`.
#pragma once

#include <string>
#include <vector>

#include "config/config_file.h"

namespace tellonav::cli {

struct Diagnosis {
  enum class Verdict { fine, bad, unknown };

  /// Bad if there is a remedy.
  static Diagnosis of(std::string name, const std::string& finding, const std::string& remedy = {}) {
    return {remedy.empty() ? Verdict::fine : Verdict::bad, std::move(name),
            remedy.empty() ? finding : finding + ". " + remedy};
  }

  Verdict verdict;
  std::string name;
  std::string text;
};

/// Release, power, Wi-Fi, groups, the unit and the disk.
std::vector<Diagnosis> examine_system(const Config& config);

}  // namespace tellonav::cli
