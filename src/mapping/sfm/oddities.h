// What was wrong with a film or its room, and where. The world must have z up.
#pragma once

#include <string>

#include "mapping/sfm/tracks.h"

namespace tellonav::mapping {

/// Each is a sentence with its place and its remedy.
struct Oddities {
  std::vector<std::string> gaps;     ///< Stretches with no pose.
  std::vector<std::string> flaws;    ///< The map may be of the wrong shape.
  std::vector<std::string> leaps;    ///< Or frames are missing from the film.
  std::vector<std::string> hazards;  ///< Things in the room that may mislead a flight.
};

Oddities find_oddities(const Recording& film, const Tracks& tracks, const FeatureMap& map);

}  // namespace tellonav::mapping
