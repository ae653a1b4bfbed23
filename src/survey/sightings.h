#pragma once

#include <span>

#include "landmarks/quad.h"

namespace tellonav::mapping {

/// The first with that id, or null.
inline const Sighting* find_sighting(std::span<const Sighting> sightings, int id) {
  const auto found = std::find_if(sightings.begin(), sightings.end(), [&](const Sighting& s) { return s.id == id; });
  return found != sightings.end() ? &*found : nullptr;
}

}  // namespace tellonav::mapping
