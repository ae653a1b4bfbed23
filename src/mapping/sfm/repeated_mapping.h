// Incremental mapping from several starts, keeping only what two of the results agree on.
//
// A reconstruction can settle on a wrong shape that fits its own matches well, and then neither its residuals nor its
// covariance show it. Another start, elsewhere in the sequence, seldom makes the same mistake.
#pragma once

#include "mapping/sfm/reconstruction.h"

namespace tellonav::mapping {

/// The result with the most confirmed keyframes, without those that the others contradict. It has no keyframe if no
/// pair of frames has parallax. The Tello's attitude, if it matches, takes the place of a second result.
Reconstruction map_until_confirmed(const Recording& sequence, Rig rig);

}  // namespace tellonav::mapping
