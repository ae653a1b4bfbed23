#pragma once

#include "mapping/bundle_adjustment/marker_network.h"

namespace tellonav::mapping {

/// A marker that no one place and size explains.
struct Misfit {
  int id;
  std::optional<double> size_m;  ///< What it measures, if that is the cause. Otherwise it is in two places.
};

/// The marker whose detections most often dispute the map, if they agree with each other.
std::optional<Misfit> find_misfit(const MarkerNetwork& network);

}  // namespace tellonav::mapping
