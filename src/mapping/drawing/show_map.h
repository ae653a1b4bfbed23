// Loads a map, a camera and a route, and draws them.
#pragma once

#include <optional>

#include "mapping/messages.h"

namespace tellonav::mapping {

/// Paths, of which any but `out` may be empty. There must be a map or a configuration, which supplies whatever is not
/// named.
struct ShowOptions {
  std::string map;
  std::string config;
  std::string route;
  std::string calibration;
  std::optional<double> height_m;
  std::string out;
};

/// Throws InputError.
void show_map(const ShowOptions& options, const Messages& messages);

}  // namespace tellonav::mapping
