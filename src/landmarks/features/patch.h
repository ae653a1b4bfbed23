// A feature's few pixels, by which it is followed from frame to frame for far less than a descriptor costs.
#pragma once

#include <optional>

#include "landmarks/features/pyramid.h"
#include "landmarks/pixel_rows.h"

namespace tellonav {

/// Eight by eight pixels round a place, which are found again by their differences alone.
class Glimpse {
 public:
  static constexpr int kMostReachPx = 6;

  void take(const GreyView& image, const Pixel& place);
  /// Nothing if either place is too near the edge.
  std::optional<Pixel> find(const GreyView& image, const Pixel& expected, int reach_px) const;

 private:
  Tile tile_;
  std::optional<Pixel> offset_;  // Of the place, from the tile's first pixel.
};

/// It is always compared with the frame that it was cut from, so its errors do not add up. All places are in the frame.
class Patch {
 public:
  /// False if the place is too near the edge.
  bool cut(Pyramid& pyramid, const Pixel& place, float scale);

  /// To within a pixel or two, and up to about twenty from where it is expected.
  std::optional<Pixel> find_roughly(Pyramid& pyramid, const Pixel& expected) const;
  /// To sub-pixel. `now_by_then` is how the image round it has been stretched and turned since it was cut.
  std::optional<Pixel> find(Pyramid& pyramid, const Pixel& expected, const Eigen::Matrix2f& now_by_then) const;
  /// The next searches start from how it looks here.
  void saw_at(Pyramid& pyramid, const Pixel& place);

 private:
  static constexpr int kSidePx = 16;

  std::array<std::uint8_t, std::size_t{kSidePx} * kSidePx> pixels_;
  Pixel place_;  // Among them.
  int octave_ = 0;
  Glimpse near_;
  Glimpse far_;
};

}  // namespace tellonav
