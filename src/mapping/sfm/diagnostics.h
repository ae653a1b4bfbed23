// Diagnostics: what was wrong with an image sequence or its room, and where. The world must have z up.
#pragma once

#include <string>

#include "mapping/sfm/alignment.h"
#include "mapping/sfm/reconstruction.h"

namespace tellonav::mapping {

/// Each entry is a sentence that gives the place and the remedy.
struct Diagnostics {
  std::vector<std::string> gaps;           ///< Stretches that are left out.
  std::vector<std::string> weak_geometry;  ///< Why there is no map that can be trusted.
  std::vector<std::string> jumps;          ///< Jumps in the pose: two places look alike, or frames are missing.
  std::vector<std::string> hazards;        ///< Things in the room that may mislead a flight.
};

/// The extent of the keyframes, over the median distance to the points.
double span_of_range(const Reconstruction& model);
/// With less, depths are uncertain. It is about 14 degrees of parallax over the whole walk, and a guess.
inline constexpr double kMinSpanOfRange = 0.25;

Diagnostics diagnose(const Recording& sequence, const Reconstruction& model, const FeatureMap& map);

/// For known poses: a sentence about each stretch of frames that gave few points, with the cause.
std::vector<std::string> find_weak_stretches(const Reconstruction& model, const std::vector<NamedFrame>& frames);

}  // namespace tellonav::mapping
