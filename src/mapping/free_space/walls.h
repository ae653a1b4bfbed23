// Finds walls, floors and the faces of furniture among the landmarks, by a Hough transform for upright and level
// planes.
//
// A ray that passes through one has gone through a mirror, a pane or a screen, or is a wrong match. A doorway is closed
// too, and only a walk through it opens it.
#pragma once

#include "mapping/free_space/evidence.h"

namespace tellonav::mapping {

/// Each lies a little behind its surface, as seen from the walk, so that it does not hide the surface's own landmarks.
std::vector<Barrier> find_walls(const SpaceEvidence& evidence);

bool lies_on(const Barrier& wall, const Eigen::Vector3d& position);

/// The height of a level one that is as large as a room, and under the whole walk.
std::optional<double> floor_among(const std::vector<Barrier>& walls, const SpaceEvidence& evidence);

}  // namespace tellonav::mapping
