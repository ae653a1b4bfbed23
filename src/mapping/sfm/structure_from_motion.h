// Structure from motion: from the features of an image sequence to its poses, its lens and its points. The coordinate
// frame and the unit are arbitrary.
#pragma once

#include "mapping/sfm/alignment.h"
#include "mapping/sfm/reconstruction.h"

namespace tellonav::mapping {

/// It also estimates the rig's free terms and, if there are Tello states, up, the mount and the latency. Each frame
/// gets its map_sigma_m, and those that are not well determined are left without a pose. The sequence must have a view,
/// and must outlive the result. Its repetitive features are removed.
Reconstruction reconstruct(Recording& sequence, const Rig& rig);

/// Repeats the final bundle adjustment, after a change to the rig or the markers.
void readjust(Reconstruction& model);

std::vector<SurveyFrame> registered_frames(const Reconstruction& model);

/// One for each frame, with its present pose and the anchor's markers that it shows. The names are those of `named`,
/// which may be empty.
std::vector<NamedFrame> named_frames(const Reconstruction& model, const LandmarkMap* anchor,
                                     std::vector<NamedFrame> named = {});

}  // namespace tellonav::mapping
