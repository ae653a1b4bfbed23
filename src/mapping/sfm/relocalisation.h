// What locating a sequence's own frames in its map shows, with no prior pose.
#pragma once

#include "mapping/sfm/reconstruction.h"

namespace tellonav::mapping {

/// Whether the frame could be located, as before a take-off. Tracking from its neighbours may have given it a pose even
/// if not.
bool can_relocalise(const Reconstruction& model, const FeatureMap& map, int frame);

/// A mirror, as one frame shows it.
struct Reflection {
  Eigen::Vector3d place;
  Eigen::Vector3d normal;  ///< Away from the camera.
};

/// A mirrored picture can be located in the map only if the map contains both objects and their reflections.
std::vector<Reflection> find_reflections(const Recording& sequence, const Reconstruction& model, const FeatureMap& map);

}  // namespace tellonav::mapping
