// A walk for `teach`, on the simulated clock.
#pragma once

#include <functional>

#include "sim/world.h"

namespace tellonav::sim {

struct TaughtWalk {
  TextFile configuration;  ///< The given one, without its calibration, readout, map and route.
  std::string log;
  bool ended_by_itself = false;
  Pose truth_T_map;  ///< Where the origin of what is learnt really is.
};

/// A hand carries the drone along the route of `truth`, whose markers, if any, must be of one size. `report` hears each
/// change of advice, but at most one in 2 s.
TaughtWalk walk_for_teaching(const Setup& truth, const Scenario& scenario,
                             const std::function<void(double, const std::string&)>& report = {});

}  // namespace tellonav::sim
