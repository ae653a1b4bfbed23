// Building tracks when the poses are known: guided matching between frames, then triangulation by consensus.
#pragma once

#include "mapping/sfm/reconstruction.h"

namespace tellonav::mapping {

/// Makes each frame that has a pose a keyframe, and finds the tracks. The poses may be in any unit, and in any order.
void triangulate_tracks(Reconstruction& model);

/// The same for keyframes that already have tracks and adjusted poses. It adds the matches over wide baselines, which
/// incremental mapping misses, and so joins the pieces of each corner's track.
void complete_tracks(Reconstruction& model);

}  // namespace tellonav::mapping
