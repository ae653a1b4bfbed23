// From one frame of a film to the next: each is placed by the key frames before it, and some become key frames.
#pragma once

#include "mapping/sfm/tracks.h"

namespace tellonav::mapping {

/// Among those frames, one whose whole view stays put. The tracks must be empty.
int best_start(Tracks tracks, const std::vector<int>& frames);

/// Places what it can of the film, starting at `first` and going both ways, and closes the loops. Only its key frames
/// keep their poses in step with the tracks.
void follow_film(Tracks& tracks, int first);

/// Places each other frame afresh by the tracks as they now are, and gives every frame its sigma and velocity.
void place_the_rest(Tracks& tracks);

}  // namespace tellonav::mapping
