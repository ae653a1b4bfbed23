#include "mapping/free_space/frontiers.h"

#include <fmt/format.h>

namespace tellonav::mapping {
namespace {

// These are guesses.
constexpr double kExplainedM = 0.45;  // A surface this near explains why the free space ends.
constexpr double kSameFrontierM = 1.0;
constexpr double kMinFrontierM = 0.8;
constexpr std::size_t kMaxFrontiers = 5;

}  // namespace

std::string describe_frontiers(const Obstacles& obstacles, double height_m) {
  const OccupancyGrid& grid = *obstacles.grid();
  Eigen::AlignedBox3i layer = grid.cells.range();
  layer.min().z() = layer.max().z() = grid.cell_of({0.0, 0.0, height_m}).z();
  std::vector<Eigen::Vector2d> edge;
  for_each_in(layer, [&](const Eigen::Vector3i& cell) {
    bool borders_free = false;
    for (int side = 0; side < 4; ++side)
      borders_free =
          borders_free || grid.at(cell + (side < 2 ? 1 : -1) * Eigen::Vector3i::Unit(side % 2)) == Occupancy::free;
    if (borders_free && grid.at(cell) == Occupancy::unknown &&
        !obstacles.has_known_obstacle_in(grown(grid.box_of(cell), kExplainedM)))
      edge.emplace_back(grid.centre_of(cell).head<2>());
  });

  std::vector<std::string> places;
  while (places.size() < kMaxFrontiers && !edge.empty()) {
    Eigen::Vector2d middle = edge[0];
    std::ptrdiff_t most = 0;
    for (const Eigen::Vector2d& point : edge) {
      const auto count = std::count_if(edge.begin(), edge.end(),
                                       [&](const Eigen::Vector2d& p) { return (p - point).norm() < kSameFrontierM; });
      if (count > most) middle = point;
      most = std::max(most, count);
    }
    if (static_cast<double>(most) * grid.cell_m < kMinFrontierM) break;
    std::erase_if(edge, [&](const Eigen::Vector2d& p) { return (p - middle).norm() < 1.5 * kSameFrontierM; });
    middle = (10.0 * middle).array().round() / 10.0 + 0.0;
    places.push_back(fmt::format("({:.1f}, {:.1f})", middle.x(), middle.y()));
  }
  if (places.empty()) return {};
  return fmt::format(
      "the room is still unknown beyond {}, so the drone will not fly there. A plain wall or cupboard looks the same. "
      "If such a part is open, carry the drone through it or look across it, and add that walk with --extend.",
      fmt::join(places, " and "));
}

}  // namespace tellonav::mapping
