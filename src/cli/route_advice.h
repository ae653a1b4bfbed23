#pragma once

#include <string>
#include <vector>

#include "config/setup.h"

namespace tellonav::cli {

struct RouteAdvice {
  double length_m = 0.0;
  double duration_s = 0.0;  ///< Take-off and landing included.
  std::vector<std::string> warnings;
};

/// Walks the route on paper: where the camera would see too little, and whether a battery lasts.
RouteAdvice advise(const Setup& setup);

}  // namespace tellonav::cli
