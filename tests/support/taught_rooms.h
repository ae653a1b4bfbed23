// `teach` and `refine` in the lockstep simulator, through the files that they write.
#pragma once

#include "mapping/teach/taught_room.h"
#include "sim/lockstep.h"
#include "sim/teaching_walk.h"
#include "support/files.h"

namespace tellonav::testing {

struct Learnt {
  TaughtRoom room;
  Setup setup;
  // Against the scenario's truth.
  double focal_error;  ///< As a share.
  double mount_error_deg;
  double latency_error_s;
  std::shared_ptr<const TempDir> folder;  ///< It holds the files that `setup` names.
};

/// The three rooms of the benchmarks, each with the rectangle.
Setup example_room(int number);

/// config/markerless.yaml with other walls and this furniture, and no map.
Setup markerless_room(int seed, std::vector<SimulatedRoom::Thing> furniture = {});
/// A cupboard, shelves and a sofa by the walls, and a low table and a box under the walk. The seed shifts them.
std::vector<SimulatedRoom::Thing> furniture_of(int seed);

/// Ten on each wall of that room, in two rows at those shares of its height.
LandmarkMap markers_on_every_wall(int seed, double low_share, double high_share);

/// A room with markers on every wall, or a bare one, and a camera with a Tello's lens, mount and latency. To save time
/// its frames are 640 x 480, and are not compressed. Every third bare room has furniture.
Setup stabilised_room(int seed, bool is_bare);

/// Of a map of features, as a share: by where it locates the corners of the route.
double scale_error(const Learnt& learnt, const Setup& truth, const sim::Scenario& scenario);

Learnt learn_from(const sim::TaughtWalk& walk, const Setup& truth, const sim::Scenario& scenario);

/// Refines `told` from a flight in it.
Learnt learn_from_log(const std::string& log, const Setup& told, const sim::Scenario& scenario);

/// Flies `truth` as it is told, and refines it from that one log.
Learnt learn_by_flying(const Setup& truth, const sim::Scenario& scenario);

/// In the same world.
sim::Flight fly_learnt(const Learnt& learnt, const Setup& truth, const sim::Scenario& scenario,
                       const Pose& truth_T_map = Pose::Identity());

struct Day {
  sim::Flight flight;
  Learnt learnt;  ///< What the next day flies by.
};

/// On each day, a further share of the room's texture is replaced and the drone flies once. With `refines`, that
/// flight's log is then given to `refine`.
std::vector<Day> fly_for_days(Learnt learnt, const Setup& truth, sim::Scenario scenario, const Pose& truth_T_map,
                              int days, double daily_share, bool refines);

}  // namespace tellonav::testing
