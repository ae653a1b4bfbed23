// Records a walk for `teach`, on the simulated clock.
#pragma once

#include <functional>

#include "sim/scenario.h"

namespace tellonav::sim {

struct TaughtWalk {
  TextFile configuration;  ///< The given configuration, without its calibration, readout, map and route.
  std::string log;
  bool ended_by_itself = false;
  Pose truth_T_map;  ///< The true pose of the origin of the map that is taught.
};

/// A hand carries the drone along the route of `truth`, whose markers, if any, must be of one size. `report` is called
/// when the advice changes, but at most once in 2 s.
TaughtWalk walk_for_teaching(const Setup& truth, const Scenario& scenario,
                             const std::function<void(double, const std::string&)>& report = {});

/// The files from which `teach` makes a taught room, and the folder for that room.
struct TeachingFiles {
  std::string configuration;
  std::string walk;
  std::string taught_folder;
};

/// Writes the walk into `folder`, and removes the room that an earlier call's walk taught there. The configuration
/// records the room and the map's origin in it, so that the taught room can be simulated later. Throws InputError.
TeachingFiles write_walk(const TaughtWalk& walk, const Setup& truth, std::uint64_t seed, const std::string& folder);

}  // namespace tellonav::sim
