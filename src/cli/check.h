#pragma once

#include "config/setup.h"

namespace tellonav::cli {

struct Findings {
  std::string verdict() const {
    if (route_is_blocked) return "The files are valid, but the route cannot be flown.";
    return warnings.empty() ? "The files are valid." : "The files are valid, with warnings.";
  }

  std::string summary;  ///< A line for each file.
  std::vector<std::string> warnings;
  bool route_is_blocked = false;
};

Findings check_setup(const Setup& setup);

}  // namespace tellonav::cli
