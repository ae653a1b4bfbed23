#pragma once

#include "config/setup.h"

namespace tellonav::cli {

struct Findings {
  std::string verdict() const {
    return warnings.empty() ? "The files are valid." : "The files are valid, with warnings.";
  }

  std::string summary;  ///< A line for each file.
  std::vector<std::string> warnings;
};

Findings check_setup(const Setup& setup);

}  // namespace tellonav::cli
