// Obstacles and free space as rectangles, for every picture of a room.
#pragma once

#include "world/obstacles.h"

namespace tellonav {

/// In the order in which they are drawn. Telemetry sends the numbers.
enum class Area {
  free,     ///< Known to be free, but too near to something else to fly in.
  flyable,  ///< It has the clearance.
  occupied,
  keep_out,
};

struct AreaPatch {
  Area area;
  Eigen::AlignedBox2d box;
};

struct PlanView {
  std::vector<AreaPatch> above;  ///< In x and y: what is free at the flying height, and what stands under or at it.
  std::vector<AreaPatch> side;   ///< In x and z: what is free or flyable at any y, and the keep-out boxes.
};

/// The cells are merged into larger ones until each view has at most `max_patches`, besides the keep-out boxes.
PlanView plan_view_of(const Obstacles& obstacles, double height_m, double clearance_m, std::size_t max_patches);

struct AreaVolume {
  Area area;
  Eigen::AlignedBox3d box;
};

/// For a picture in 3D: coarse columns of what is flyable and of what is occupied, and the keep-out boxes.
std::vector<AreaVolume> volumes_of(const Obstacles& obstacles, double clearance_m);

/// The cells of the free space whose centres have that clearance.
struct FlyableSpace {
  double volume_m3 = 0.0;
  Eigen::AlignedBox3d box;  ///< Round those centres.
};
FlyableSpace flyable_space_of(const Obstacles& obstacles, double clearance_m);

}  // namespace tellonav
