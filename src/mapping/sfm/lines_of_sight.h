#pragma once

#include "mapping/free_space/evidence.h"
#include "mapping/sfm/reconstruction.h"

namespace tellonav::mapping {

/// Adds the model's tracks and the mirrors that its sequence shows. The model is in metres with z up.
void add_lines_of_sight(const Recording& sequence, const Reconstruction& model, SpaceEvidence& evidence);

/// The same with the path of the camera, for one that was not a drone's. Its tube is then only as wide as a hand.
SpaceEvidence evidence_of_a_video(const Recording& sequence, const Reconstruction& model);

}  // namespace tellonav::mapping
