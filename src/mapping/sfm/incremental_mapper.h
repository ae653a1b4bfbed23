// Incremental structure from motion. Each frame is registered against the keyframes near it, and some frames become
// keyframes. Local and global bundle adjustments refine them, and loops are closed.
#pragma once

#include "mapping/sfm/reconstruction.h"

namespace tellonav::mapping {

/// The frame, among these, whose features best match a later frame under one rigid motion. The model must be empty.
int best_initial_frame(Reconstruction model, const std::vector<int>& frames);

/// Registers as many frames as it can, going both ways from `first`, and closes loops. Later adjustments move only the
/// keyframes, so call register_remaining_frames() after them.
void register_frames(Reconstruction& model, int first);

/// Estimates the pose of every frame that is no keyframe again, from the present tracks. Gives every frame its sigma
/// and velocity.
void register_remaining_frames(Reconstruction& model);

}  // namespace tellonav::mapping
