#include <gmock/gmock.h>

#include "config/map_file.h"
#include "sim/random.h"
#include "support/files.h"
#include "world/octomap.h"
#include "world/plan_view.h"

namespace tellonav::testing {
namespace {

/// A free box of 2.4 x 2 x 1.6 m round the origin, with so many other cells in it.
OccupancyGrid speckled_grid(std::uint64_t seed, int specks, double cell_m = 0.1) {
  OccupancyGrid grid{cell_m, {{Eigen::Vector3i(-12, -10, -8), Eigen::Vector3i(11, 9, 7)}, Occupancy::free}};
  sim::Random random(seed, 0);
  for (int i = 0; i < specks; ++i) {
    grid.cells.values()[random.below(static_cast<int>(grid.cells.values().size()))] =
        i % 2 == 0 ? Occupancy::occupied : Occupancy::unknown;
  }
  return grid;
}

TEST(DistanceField, IsTheDistanceToTheNearestBlockedCube) {
  const OccupancyGrid grid = speckled_grid(1, 10);
  const DistanceField field(grid);
  sim::Random random(2, 0);
  for (int i = 0; i < 200; ++i) {
    Eigen::Vector3d p{random.uniform(-1.4, 1.4), random.uniform(-1.2, 1.2), random.uniform(-1.0, 1.0)};
    if (i % 2 == 0) p = (10.0 * p).array().round() / 10.0;
    double exact_m = 1e9;
    for_each_in(grown(grid.cells.range(), 3), [&](const Eigen::Vector3i& cell) {
      if (grid.at(cell) != Occupancy::free) exact_m = std::min(exact_m, grid.box_of(cell).exteriorDistance(p));
    });
    if (i % 2 == 0) {
      EXPECT_NEAR(field.at(p), exact_m, 0.001) << "at a corner";
    } else if (exact_m > kMinClearanceM) {
      EXPECT_LT(field.at(p), exact_m + 0.01 / (4.0 * exact_m));
      EXPECT_GT(field.at(p), exact_m - 0.05);
    }
  }
  EXPECT_EQ(field.at({NAN, 0, 0}) + field.at({1e30, 0, 0}), 0.0);
}

TEST(Octomap, AGridSurvivesBeingWrittenAndEveryCutIsRefused) {
  const OccupancyGrid grid = speckled_grid(3, 60);
  const std::string bytes = encode_octomap(grid);
  const OccupancyGrid again = decode_octomap(bytes);
  EXPECT_EQ(again.cell_m, 0.1);
  for_each_in(grown(grid.cells.range(), 4),
              [&](const Eigen::Vector3i& cell) { ASSERT_EQ(again.at(cell), grid.at(cell)); });
  for (std::size_t size = 0; size < bytes.size(); size += 7)
    EXPECT_THROW(decode_octomap(bytes.substr(0, size)), OctomapError);
}

TEST(Octomap, TinyCellsAreMergedWithoutFreeingAnything) {
  const OccupancyGrid fine = speckled_grid(4, 60, 0.01);
  const OccupancyGrid coarse = decode_octomap(encode_octomap(fine));
  ASSERT_EQ(coarse.cell_m, 0.02);
  int free_cells = 0;
  for_each_in(fine.cells.range(), [&](const Eigen::Vector3i& cell) {
    if (coarse.at(coarse.cell_of(fine.centre_of(cell))) != Occupancy::free) return;
    ++free_cells;
    ASSERT_EQ(fine.at(cell), Occupancy::free);
  });
  EXPECT_GT(free_cells, 7000);
}

TEST(Obstacles, TheCauseOfAnObstructionIsNamed) {
  OccupancyGrid grid = speckled_grid(0, 0);
  grid.cells[Eigen::Vector3i(5, 0, 0)] = Occupancy::occupied;
  const Obstacles obstacles({{Eigen::Vector3d(-0.7, -0.1, -0.1), Eigen::Vector3d(-0.6, 0.1, 0.1)}},
                            encode_octomap(grid));
  EXPECT_EQ(obstacles.obstruction({0, 0, 0}, 0.3), Obstruction::none);
  EXPECT_EQ(obstacles.obstruction({0.25, 0, 0}, 0.3), Obstruction::occupied);
  EXPECT_EQ(obstacles.obstruction({-0.35, 0, 0}, 0.3), Obstruction::keep_out);
  EXPECT_EQ(obstacles.obstruction({0, 0.8, 0}, 0.3), Obstruction::unknown);
  EXPECT_NEAR(obstacles.free_length_m({0, 0, 0}, Eigen::Vector3d::UnitX(), 2.0, 0.3), 0.2, 0.005);
  EXPECT_EQ(obstacles.free_length_m({0.3, 0, 0}, -Eigen::Vector3d::UnitX(), 0.4, 0.3), 0.4)
      << "it may always back away";

  double flyable_m2 = 0.0;
  for (const AreaPatch& patch : plan_view_of(Obstacles({}, encode_octomap(speckled_grid(0, 0))), 0.0, 0.3, 100).above)
    flyable_m2 += patch.area == Area::flyable ? patch.box.volume() : 0.0;
  EXPECT_NEAR(flyable_m2, 1.8 * 1.4, 1e-9);
}

TEST(WorldFile, ObstaclesSurviveBeingWrittenAndMistakesAreNamed) {
  const TempDir dir;
  dir.write("room.bt", encode_octomap(speckled_grid(0, 0)));
  dir.write("cut.bt", contents(dir / "room.bt").substr(0, 90));
  const auto read = [&](const std::string& yaml) { return parse_world({dir / "map.yaml", "version: 1\n" + yaml}); };
  const World world = read("free_space: room.bt\nkeep_out: [{min: [0.1, 0, 0], max: [0.5, 0.4, 2.6]}]\n");
  const World again =
      parse_world({dir / "again.yaml", format_map({all_dictionaries().front(), {}}, "", "room", world)});
  EXPECT_EQ(again.obstacles->octomap(), world.obstacles->octomap());
  EXPECT_EQ(again.obstacles->keep_out().at(0).max(), Eigen::Vector3d(0.5, 0.4, 2.6));
  EXPECT_FALSE(read("keep_out: []").obstacles);
  for (const auto& mistake : {std::pair("free_space: cut.bt", "cut.bt: it ends early"),
                              {"free_space: none.bt", "none.bt"},
                              {"keep_out: [{min: [1, 0, 0], max: [0, 1, 1]}]", "min above its max in x"},
                              {"keep_out: [{min: [10, 0, 0], max: [50, 40, 260]}]", "centimetres"}}) {
    EXPECT_THAT([&] { read(mistake.first); },
                ::testing::ThrowsMessage<InputError>(
                    ::testing::AllOf(::testing::HasSubstr("map.yaml:2: "), ::testing::HasSubstr(mistake.second))));
  }
}

TEST(WorldFile, AnEmptyFileIsNotTakenForAnEmptyRoom) { EXPECT_THROW(parse_world({"map.yaml", ""}), InputError); }

TEST(WorldFile, TheStoredSampleWithObstaclesStillOpensWhole) {
  const World world = parse_world(read_text_file(source_path("tests/samples/v1/furnished_map.yaml")));
  EXPECT_EQ(world.obstacles->keep_out().size(), 1U);
  EXPECT_GT(flyable_space_of(*world.obstacles, 0.3).volume_m3, 5.0);
}

}  // namespace
}  // namespace tellonav::testing
