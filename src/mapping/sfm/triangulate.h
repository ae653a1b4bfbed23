#pragma once

#include "landmarks/features/feature_map.h"
#include "mapping/sfm/scan.h"

namespace tellonav::mapping {

struct Triangulation {
  FeatureMap map;
  std::vector<int> points_seen;  ///< By keyframe.
  double median_error_px = 0.0;
};

/// Matches features between keyframes along their epipolar lines, and keeps the points that several views agree on.
/// Keyframes with no pose are passed over. It works in any unit.
Triangulation triangulate(const std::vector<Keyframe>& keyframes);

/// Sentences about the stretches of the scan that gave few points, and why.
std::vector<std::string> find_weak_stretches(const std::vector<Keyframe>& keyframes,
                                             const std::vector<int>& points_seen);

/// In a random order, any slice of the map covers the whole room. It keeps no more than a file can hold.
void shuffle_and_limit(FeatureMap& map);

/// The one that is nearest to all the others.
std::size_t most_typical(const std::vector<Descriptor>& descriptors);

}  // namespace tellonav::mapping
