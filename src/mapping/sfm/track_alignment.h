// Keypoint refinement: the patches of each track are aligned with one of them, by Lucas-Kanade with an affine warp.
//
// A corner detector's position depends on the scale, the direction and the blur with which it sees a corner. Those
// errors change steadily along a walk, so they bend a map instead of averaging out. Aligned patches do not have them.
#pragma once

#include "mapping/sfm/reconstruction.h"

namespace tellonav::mapping {

/// Moves the keyframes' keypoints to their aligned positions, and removes those whose patch is unlike the rest of its
/// track. It can be repeated. It does nothing for a walk that was recorded without patches.
void align_tracks(Reconstruction& model);

}  // namespace tellonav::mapping
