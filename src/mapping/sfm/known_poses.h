// Building tracks when the poses are known: guided matching between frames, then triangulation by consensus.
#pragma once

#include "mapping/sfm/reconstruction.h"

namespace tellonav::mapping {

/// Makes each frame that has a pose a keyframe, and finds the tracks. The poses may be in any unit, and in any order.
void triangulate_tracks(Reconstruction& model);

}  // namespace tellonav::mapping
