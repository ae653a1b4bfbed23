#include <gtest/gtest.h>

#include "config/map_file.h"
#include "landmarks/features/feature_map.h"
#include "mapping/free_space/carving.h"
#include "mapping/free_space/free_space.h"
#include "sim/random.h"
#include "support/furnished_rooms.h"
#include "support/lounge.h"
#include "support/taught_rooms.h"
#include "world/plan_view.h"

namespace tellonav::testing {
namespace {

/// A ring of cameras in a room of 4 x 4 x 2.5 m, which see points on its walls, floor and ceiling, unless the plain
/// box hides them. Through the mirror on the wall at +x they see the room's reflection.
mapping::SpaceEvidence ring_of_cameras(const Eigen::AlignedBox3d& plain, bool has_mirror) {
  const Obstacles solid({plain});
  sim::Random random(1, 1);
  mapping::SpaceEvidence evidence{.floor_z = 0.0};
  for (int i = 0; i < 6000; ++i) {
    Eigen::Vector3d point{random.uniform(-2, 2), random.uniform(-2, 2), random.uniform(0, 2.5)};
    point[i % 3] = i % 3 == 2 ? 2.5 * (i % 2) : 4.0 * (i % 2) - 2.0;
    const bool is_reflected = has_mirror && point.x() == 2.0 && std::abs(point.y()) < 0.5;
    if (is_reflected) point.x() += 2.0;
    mapping::SpaceEvidence::Landmark landmark{point, 0.01};
    for (int view = 0; view < 5; ++view) {
      const double angle = random.uniform(0.0, 2.0 * std::numbers::pi);
      const Eigen::Vector3d from{1.4 * std::cos(angle), 1.4 * std::sin(angle), random.uniform(0.9, 1.6)};
      if (solid.is_clear(from, point, 0.03)) landmark.seen_from.push_back(from);
    }
    if (!landmark.seen_from.empty()) evidence.landmarks.push_back(landmark);
  }
  return evidence;
}

TEST(FreeSpace, PlainThingsAreNotCarvedAwayAndTheAirBesideThemIs) {
  for (const Eigen::AlignedBox3d& plain :
       {Eigen::AlignedBox3d(Eigen::Vector3d(0, 0, 0), Eigen::Vector3d(0.25, 0.25, 2.5)),
        {Eigen::Vector3d(-0.4, -0.3, 0.7), Eigen::Vector3d(0.5, 0.3, 0.73)},
        {Eigen::Vector3d(-0.2, -0.2, 1.8), Eigen::Vector3d(0.2, 0.2, 2.5)}}) {
    World world;
    ASSERT_TRUE(mapping::add_free_space(ring_of_cameras(plain, false), world));
    EXPECT_LT(world.obstacles->distance_m(plain.center()), 0.05) << plain.max().transpose();
    EXPECT_GT(world.obstacles->distance_m({-1, -1, 1.2}), 0.5) << plain.max().transpose();
  }
}

TEST(FreeSpace, RaysThroughAMirrorDoNotOpenTheWall) {
  const auto grid = mapping::carve(ring_of_cameras({Eigen::Vector3d::Constant(8), Eigen::Vector3d::Constant(9)}, true));
  ASSERT_TRUE(grid);
  EXPECT_EQ(grid->at(grid->cell_of({1.3, 0, 1.2})), Occupancy::free);
  for (const double x : {2.25, 2.55, 3.05}) EXPECT_NE(grid->at(grid->cell_of({x, 0, 1.2})), Occupancy::free) << x;
}

TEST(FurnishedRoom, OneWalkGivesFreeSpaceInWhichItFliesToRandomGoalsAndHome) {
  for (const int seed : {1, 2}) {
    const auto truth = furnished_room(seed, seed == 1);
    const sim::Scenario scenario{.seed = static_cast<std::uint64_t>(seed), .wide_tour = true};
    const sim::TaughtWalk walk = sim::walk_for_teaching(truth, scenario);
    const auto taught = learn_from(walk, truth, scenario).setup;
    const FreeSpaceScore score = score_free_space(*taught.world.obstacles, walk.truth_T_map, truth);
    EXPECT_GT(score.least_clearance_m, 0.15) << seed;
    EXPECT_GT(score.share, 0.3) << seed;
    const Tour tour = fly_to_random_goals(taught, truth, walk.truth_T_map, seed, 3);
    EXPECT_EQ(tour.goals_reached, 3) << seed;
    EXPECT_EQ(name_of(tour.flight.outcome()), "returned_home") << seed;
  }
}

// The lounge has no depth images. So the points that its whole walk gives stand in for its surfaces, and the free space
// is carved from only half of that walk.
TEST(RealWalk, FreeSpaceKeepsAwayFromTheSurfacesThatTheRestOfTheWalkShows) {
  TELLONAV_NEEDS_DATA();
  const TempDir dir;
  const std::vector<std::string> flags{"--poses", data_path("lounge/walk_poses.txt")};
  ASSERT_EQ(map_lounge({}, dir / "whole.yaml", flags).status, 0);
  ASSERT_EQ(map_lounge({.count = kLoungeFrames / 2}, dir / "half.yaml", flags).status, 0);
  const World half = parse_world(read_text_file(dir / "half.yaml"));
  const LandmarkMap whole = parse_map(read_text_file(dir / "whole.yaml"));
  int points = 0;
  int in_reach = 0;
  for (const MapPoint& point : whole.features()->points) {
    if (point.depth_sigma > 0.03F) continue;
    ++points;
    in_reach += static_cast<int>(half.obstacles->distance_m(point.position.cast<double>()) > 0.15);
  }
  const double flyable_m3 = flyable_space_of(*half.obstacles, 0.3).volume_m3;
  std::cout << flyable_m3 << " cubic metres are flyable; " << in_reach << " of " << points
            << " points are 15 cm inside free space.\n";
  EXPECT_GT(flyable_m3, 0.2);
  EXPECT_GT(points, 3000);
  EXPECT_LT(in_reach, points / 200);
}

}  // namespace
}  // namespace tellonav::testing
