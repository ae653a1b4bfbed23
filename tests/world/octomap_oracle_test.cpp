// Our reader and writer of .bt files against liboctomap's.
#include <gtest/gtest.h>
#include <octomap/OcTree.h>

#include <sstream>

#include "support/files.h"
#include "support/furnished_rooms.h"
#include "world/octomap.h"

namespace tellonav::testing {
namespace {

void expect_same_cells(const std::string& bytes) {
  const OccupancyGrid grid = decode_octomap(bytes);
  octomap::OcTree tree(1.0);
  std::istringstream stream(bytes);
  ASSERT_TRUE(tree.readBinary(stream));
  ASSERT_EQ(tree.getResolution(), grid.cell_m);
  int differences = 0;
  for_each_in(grid.cells.range(), [&](const Eigen::Vector3i& cell) {
    const Eigen::Vector3d centre = grid.centre_of(cell);
    const octomap::OcTreeNode* node = tree.search(centre.x(), centre.y(), centre.z());
    const Occupancy theirs =
        node == nullptr ? Occupancy::unknown : (tree.isNodeOccupied(node) ? Occupancy::occupied : Occupancy::free);
    differences += static_cast<int>(theirs != grid.cells[cell]);
  });
  EXPECT_EQ(differences, 0);
}

TEST(OctomapOracle, TheLibraryReadsWhatWeWrite) {
  expect_same_cells(large_furnished_room().world.obstacles->octomap());
}

TEST(OctomapOracle, WeReadALaserScanAsTheLibraryDoes) {
  TELLONAV_NEEDS_DATA();
  expect_same_cells(contents(data_path("octomap/geb079.bt")));
}

}  // namespace
}  // namespace tellonav::testing
