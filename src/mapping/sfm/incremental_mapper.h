// Incremental structure from motion. Each frame is registered against the keyframes near it, and some frames become
// keyframes. Local and global bundle adjustments refine them, and loops are closed.
#pragma once

#include "mapping/sfm/reconstruction.h"

namespace tellonav::mapping {

/// With a wider prior on the focal length, as a share of it, the lens counts as a guess.
inline constexpr double kFocalSigmaOfAGuess = 0.1;

/// Registers as many frames as it can, going both ways from the model's first two keyframes, and closes loops.
void register_frames(Reconstruction& model, bool shows_progress);

/// Estimates the pose of every frame that is no keyframe again, from the present tracks. Gives every frame its sigma
/// and velocity.
void register_remaining_frames(Reconstruction& model);

}  // namespace tellonav::mapping
