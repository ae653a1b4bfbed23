// Aligns a route's points with the samples of a flown path by dynamic programming, as in dynamic time warping.
//
// Each point is assigned one sample, in order, so as to maximise the total reward. A point earns the full reward if its
// sample is within reach, and less the further away it is. Points at the end may be left out, for a flight that was cut
// short. The whole flight is considered at once, so a missed point does not affect the later ones, and a route may
// cross itself or repeat.
#pragma once

#include <vector>

#include "flight/route.h"

namespace tellonav::sim {

struct PointPassage {
  int sample;    ///< The first sample within reach of the point or, if there is none, the closest.
  bool reached;  ///< That sample is within reach.
};

/// One passage for each point up to the last that was reached, counting through all laps.
std::vector<PointPassage> align_with_route(const Route& route, const std::vector<Eigen::Vector3d>& path,
                                           double reach_m);

}  // namespace tellonav::sim
