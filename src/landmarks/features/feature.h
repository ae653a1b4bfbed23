// What the feature code reports about a frame.
#pragma once

#include "landmarks/features/orb.h"
#include "landmarks/quad.h"

namespace tellonav {

struct Feature {
  Descriptor descriptor;
  Pixel pixel;  ///< In the whole frame.
  float scale;  ///< Of the pyramid level at which it was found.
};

/// The result of searching for a map point's descriptor at the pixel to which a solved pose projects it.
struct PointSearch {
  std::int32_t point;  ///< Its key_of().
  bool found;
};

}  // namespace tellonav
