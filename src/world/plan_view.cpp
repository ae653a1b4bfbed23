#include "world/plan_view.h"

#include <algorithm>
#include <functional>

namespace tellonav {
namespace {

constexpr double kFurnitureReachM = 0.8;  // What is occupied this far under the flying height is drawn too.

using AreaAt = std::function<std::optional<Area>(int u, int v)>;

/// Joins equal cells into runs along u, and equal runs into rectangles. It looks at every `step`th cell.
std::vector<AreaPatch> patches_of(const Eigen::AlignedBox2i& range, double cell_m, int step, const AreaAt& area_at) {
  std::vector<AreaPatch> patches;
  for (int v = range.min().y(); v <= range.max().y(); v += step) {
    const auto at = [&](int u) { return area_at(u + step / 2, v + step / 2); };
    for (int first = range.min().x(), end = 0; first <= range.max().x(); first = end) {
      const std::optional<Area> area = at(first);
      for (end = first + step; end <= range.max().x() && at(end) == area;) end += step;
      if (!area) continue;
      const Eigen::AlignedBox2d run(cell_m * Eigen::Vector2d(first, v), cell_m * Eigen::Vector2d(end, v + step));
      const auto below = std::find_if(patches.rbegin(), patches.rend(), [&](const AreaPatch& patch) {
        return patch.area == area && patch.box.max().y() == run.min().y() && patch.box.min().x() == run.min().x() &&
               patch.box.max().x() == run.max().x();
      });
      if (below == patches.rend()) {
        patches.push_back({*area, run});
      } else {
        below->box.extend(run);
      }
    }
  }
  return patches;
}

}  // namespace

PlanView plan_view_of(const Obstacles& obstacles, double height_m, double clearance_m, std::size_t max_patches) {
  PlanView view;
  if (const OccupancyGrid* grid = obstacles.grid()) {
    const Eigen::AlignedBox3i& range = grid->cells.range();
    const auto area_of = [&](const Eigen::Vector3i& cell) -> std::optional<Area> {
      if (grid->at(cell) != Occupancy::free) return std::nullopt;
      return obstacles.distance_m(grid->centre_of(cell)) >= clearance_m ? Area::flyable : Area::free;
    };
    const auto layer_at = [&](double z) { return grid->cell_of({0.0, 0.0, z}).z(); };
    const AreaAt from_above = [&](int x, int y) {
      const std::optional<Area> area = area_of({x, y, layer_at(height_m)});
      for (int z = layer_at(height_m - kFurnitureReachM); z <= layer_at(height_m + clearance_m); ++z) {
        if (area != Area::flyable && grid->at({x, y, z}) == Occupancy::occupied) return std::optional(Area::occupied);
      }
      return area;
    };
    const AreaAt from_the_side = [&](int x, int z) {
      std::optional<Area> best;
      for (int y = range.min().y(); y <= range.max().y() && best != Area::flyable; ++y)
        best = std::max(best, area_of({x, y, z}));
      return best;
    };
    const auto fitted = [&](int up, const AreaAt& area_at) {
      const Eigen::AlignedBox2i flat(Eigen::Vector2i(range.min().x(), range.min()[up]),
                                     Eigen::Vector2i(range.max().x(), range.max()[up]));
      for (int step = 1;; ++step) {
        std::vector<AreaPatch> patches = patches_of(flat, grid->cell_m, step, area_at);
        if (patches.size() <= max_patches) return patches;
      }
    };
    view = {fitted(1, from_above), fitted(2, from_the_side)};
  }
  for (const Eigen::AlignedBox3d& box : obstacles.keep_out()) {
    view.above.push_back({Area::keep_out, {box.min().head<2>(), box.max().head<2>()}});
    view.side.push_back(
        {Area::keep_out,
         {Eigen::Vector2d(box.min().x(), box.min().z()), Eigen::Vector2d(box.max().x(), box.max().z())}});
  }
  return view;
}

FlyableSpace flyable_space_of(const Obstacles& obstacles, double clearance_m) {
  FlyableSpace space;
  const OccupancyGrid* grid = obstacles.grid();
  if (grid == nullptr) return space;
  for_each_in(grid->cells.range(), [&](const Eigen::Vector3i& cell) {
    if (grid->cells[cell] != Occupancy::free || obstacles.distance_m(grid->centre_of(cell)) < clearance_m) return;
    space.volume_m3 += grid->cell_m * grid->cell_m * grid->cell_m;
    space.box.extend(grid->centre_of(cell));
  });
  return space;
}

std::vector<AreaVolume> volumes_of(const Obstacles& obstacles, double clearance_m) {
  constexpr double kMaxColumns = 1500.0;
  std::vector<AreaVolume> volumes;
  for (const Eigen::AlignedBox3d& box : obstacles.keep_out()) volumes.push_back({Area::keep_out, box});
  const OccupancyGrid* grid = obstacles.grid();
  if (grid == nullptr) return volumes;
  const Eigen::AlignedBox3i& range = grid->cells.range();
  const int side =
      std::max(1, static_cast<int>(std::ceil(std::sqrt(grid->cells.size().head<2>().prod() / kMaxColumns))));
  for (int y = range.min().y(); y <= range.max().y(); y += side) {
    for (int x = range.min().x(); x <= range.max().x(); x += side) {
      Area below = Area::free;
      for (int z = range.min().z(); z <= range.max().z(); ++z) {
        const Eigen::AlignedBox3i cells(Eigen::Vector3i(x, y, z), Eigen::Vector3i(x + side - 1, y + side - 1, z));
        const Eigen::AlignedBox3d box = grid->box_of(cells);
        Area area = obstacles.distance_m(box.center()) >= clearance_m ? Area::flyable : Area::free;
        for_each_in(cells, [&](const Eigen::Vector3i& cell) {
          area = grid->at(cell) == Occupancy::occupied ? Area::occupied : area;
        });
        if (area != Area::free && area != below) volumes.push_back({area, box});
        if (area != Area::free) volumes.back().box.extend(box);
        below = area;
      }
    }
  }
  return volumes;
}

}  // namespace tellonav
