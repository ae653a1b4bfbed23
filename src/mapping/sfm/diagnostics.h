// Diagnostics: what was wrong with an image sequence or its room, and where. The world must have z up.
#pragma once

#include <string>

#include "mapping/sfm/alignment.h"
#include "mapping/sfm/reconstruction.h"

namespace tellonav::mapping {

/// Each entry is a sentence that gives the place and the remedy.
struct Diagnostics {
  std::vector<std::string> gaps;           ///< Stretches with no pose.
  std::vector<std::string> weak_geometry;  ///< Too little parallax, so the map may have the wrong shape.
  std::vector<std::string> jumps;          ///< Jumps in the pose: two places look alike, or frames are missing.
  std::vector<std::string> hazards;        ///< Things in the room that may mislead a flight.
};

Diagnostics diagnose(const Recording& sequence, const Reconstruction& model, const FeatureMap& map);

/// For known poses: a sentence about each stretch of frames that gave few points, with the cause.
std::vector<std::string> find_weak_stretches(const Reconstruction& model, const std::vector<NamedFrame>& frames);

}  // namespace tellonav::mapping
