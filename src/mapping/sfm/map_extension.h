// Extending an older map: a new reconstruction is located in it, and is then adjusted with the shared points held.
#pragma once

#include "mapping/sfm/reconstruction.h"

namespace tellonav::mapping {

/// Moves the model into the old map's coordinate frame and unit, and returns the old points with the model's new ones.
/// The old points stay exactly as they are. Throws std::runtime_error if the model shows too little of the old map.
FeatureMap extend_map(const FeatureMap& old, Reconstruction& model);

}  // namespace tellonav::mapping
