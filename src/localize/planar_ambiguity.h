// The planar pose ambiguity, for natural features: a flat patch such as a poster looks almost the same from two poses,
// one on each side of its normal.
#pragma once

#include <span>

#include "landmarks/features/feature_map.h"

namespace tellonav {

/// Whether these inliers of a pose fit about as well from the other side of their plane's normal. It does not allocate.
bool has_other_tilt(const FeatureMap& map, std::span<const FeatureMatch> inliers, const Lens& lens,
                    const Pose& world_T_camera);

}  // namespace tellonav
