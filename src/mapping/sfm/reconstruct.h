// A film's features to its poses, its lens and a map, in a frame and a unit of their own.
#pragma once

#include "mapping/sfm/scan.h"
#include "mapping/sfm/tracks.h"

namespace tellonav::mapping {

/// The rig's free terms are found too. With the Tello's states, so are up, the mount and the latency. Each key frame
/// gets its map_sigma_m. The film must have a view, and outlive the result. It loses its repeated features.
Tracks reconstruct(Recording& film, const Rig& rig);

/// Again, after a change to the rig or the markers.
void readjust(Tracks& tracks);

std::vector<SurveyFrame> placed_frames(const Tracks& tracks);

/// One for each frame, with its pose and any of the anchor's markers, but no name and no features.
std::vector<Keyframe> keyframes_of(const Tracks& tracks, const LandmarkMap* anchor);

}  // namespace tellonav::mapping
