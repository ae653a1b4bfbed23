// The FAST corner detector (Rosten and Drummond). A pixel is a corner if nine consecutive pixels, of a ring of sixteen
// round it, are all lighter or all darker than it.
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
  static constexpr int kMaxSidePx = 62;

  /// The corners in a box, after non-maximum suppression. The box is at most kMaxSidePx wide and high, and at least
  /// five pixels from the image's edges. The result lasts until the next call.
  std::vector<Corner>& find(const GreyView& image, int left, int top, int width, int height, int threshold);
  /// After this, a box of up to that side needs no allocation.
  void reserve(std::size_t side_px) {
    all_.reserve((side_px + 2) * (side_px + 2));
    peaks_.reserve(side_px * side_px);
  }

 private:
  std::array<std::int16_t, std::size_t{kMaxSidePx + 2} * (kMaxSidePx + 2)> scores_{};  // Zero between calls.
  std::vector<Corner> all_;
  std::vector<Corner> peaks_;
};

/// The position of the score's peak, by a parabola through its neighbours.
Pixel subpixel_position(const GreyView& image, const Corner& corner);

/// The Shi-Tomasi score: the smaller eigenvalue of the structure tensor, up to a factor. It is zero along an edge,
/// where FAST also responds.
float corner_strength(const GreyView& image, const Corner& corner);

}  // namespace tellonav
