#pragma once

#include <span>

#include "landmarks/quad.h"

namespace tellonav::mapping {

/// The first with that id, or null.
inline const Detection* find_detection(std::span<const Detection> detections, int id) {
  const auto found = std::find_if(detections.begin(), detections.end(), [&](const Detection& s) { return s.id == id; });
  return found != detections.end() ? &*found : nullptr;
}

}  // namespace tellonav::mapping
