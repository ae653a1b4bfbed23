// Finds markers that are printed twice, were moved, or are of another size.
#pragma once

#include "mapping/bundle_adjustment/marker_network.h"

namespace tellonav::mapping {

/// A marker whose detections no single pose and size explain.
struct MarkerOutlier {
  int id;
  std::optional<double> size_m;  ///< Its measured size, if that is the cause. Otherwise it is in two places.
};

/// The marker whose detections most often disagree with the map, provided that they agree with each other.
std::optional<MarkerOutlier> find_marker_outlier(const MarkerNetwork& network);

}  // namespace tellonav::mapping
