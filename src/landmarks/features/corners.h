// FAST corners: nine pixels in a row, of a ring of sixteen, are all lighter or all darker than its centre.
#pragma once

#include <vector>

#include "camera/image.h"
#include "landmarks/quad.h"

namespace tellonav {

struct Corner {
  int x;
  int y;
  int score;
};

/// It keeps its buffers between calls; use it from one thread.
class CornerFinder {
 public:
  static constexpr int kMostSidePx = 62;

  /// The corners in a box, of at most kMostSidePx and five pixels inside the image, that outdo their neighbours.
  /// The result lasts until the next call.
  std::vector<Corner>& find(const GreyView& image, int left, int top, int width, int height, int threshold);

 private:
  std::array<std::int16_t, std::size_t{kMostSidePx + 2} * (kMostSidePx + 2)> scores_{};  // Zero between calls.
  std::vector<Corner> all_;
  std::vector<Corner> peaks_;
};

/// The peak of the score, to sub-pixel.
Pixel exact_place(const GreyView& image, const Corner& corner);

/// The lesser curvature of the patch around it. It is small along an edge, where FAST also fires.
float sharpness_of(const GreyView& image, const Corner& corner);

}  // namespace tellonav
