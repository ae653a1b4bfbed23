// Simulated rooms with furniture: their true free space, and flights between random goals in them.
#pragma once

#include "sim/lockstep.h"

namespace tellonav::testing {

/// A pillar, a cupboard, shelves, a sofa and a table on legs, in places that the seed chooses. Each is plain or
/// textured. Unless it is bare, it has markers on every wall. Its route is two places to pause at.
Setup furnished_room(int seed, bool is_bare);

/// 10 x 10 x 3 m, with partitions, pillars and tables, and one closed store room. It has the example's markers.
Setup large_furnished_room();

/// Gives the set-up the fence and the free space of a perfect map of its simulated room.
Setup with_true_free_space(Setup setup);
/// Gives it these keep-out boxes, and makes them the furniture of its simulated room too.
Setup with_keep_out(Setup setup, const std::vector<Eigen::AlignedBox3d>& boxes);

struct FreeSpaceScore {
  double least_clearance_m;  ///< The true distance to a surface, of the flyable cell that is nearest to one.
  double share;              ///< Of the truly flyable volume between 0.5 and 1.8 m.
};
FreeSpaceScore score_free_space(const Obstacles& obstacles, const Pose& truth_T_map, const Setup& truth);

/// A position inside the fence that has the clearance, at least 0.5 m high.
Eigen::Vector3d random_flyable_place(const Airspace& airspace, sim::Random& random);

struct Tour {
  sim::Flight flight;
  int goals_reached = 0;
  double least_clearance_m = 0.0;  ///< From the drone's centre to a true surface, while it was steered.
};
/// A varied drone takes off at `truth_T_map`'s origin or under the first waypoint, flies to so many random goals by
/// true poses, and goes home. A goal that is refused is replaced by another.
Tour fly_to_random_goals(const Setup& setup, const Setup& truth, const std::optional<Pose>& truth_T_map,
                         std::uint64_t seed, int goals);

}  // namespace tellonav::testing
