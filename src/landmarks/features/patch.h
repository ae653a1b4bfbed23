// Patch tracking: block matching for a first position, then Lucas-Kanade alignment with a gain and an offset. This
// costs far less than a descriptor.
#pragma once

#include <optional>

#include "landmarks/features/pyramid.h"
#include "landmarks/pixel_rows.h"

namespace tellonav {

/// Eight by eight pixels round a point, which are found again by block matching.
class BlockTemplate {
 public:
  static constexpr int kMaxReachPx = 6;

  void take(const GreyView& image, const Pixel& place);
  /// It looks beyond `first_reach_px` only if it finds no minimum inside that, or one that is over `most_of_mean` times
  /// the mean there. Nothing if either place is too near the edge.
  std::optional<Pixel> find(const GreyView& image, const Pixel& expected, int first_reach_px, int reach_px,
                            float most_of_mean = 1.0F) const;

 private:
  Tile tile_;
  std::optional<Pixel> offset_;  // Of the place, from the tile's first pixel.
};

/// Fits an image to gain * (a template of eight by eight pixels, shifted a little) + offset, by least squares.
class PatchAligner {
 public:
  /// The template needs a rim of one pixel.
  PatchAligner(const std::uint8_t* first, std::ptrdiff_t stride);
  /// Moves `first`, where the template's first pixel is thought to be. Returns the share of the variance explained.
  float step(const GreyView& image, Pixel& first) const;

 private:
  struct Term {
    std::int16_t grey;
    std::int16_t by_x;  // Over two pixels.
    std::int16_t by_y;
  };

  std::array<Term, std::tuple_size_v<Tile>> terms_;
  Eigen::Vector3f means_;
  Eigen::Matrix3f inverse_;
};

/// A patch is always aligned against the frame that it was cut from, so its errors do not accumulate. All positions are
/// in the pixels of the whole frame.
class Patch {
 public:
  /// False if the place is too near the edge.
  bool cut(Pyramid& pyramid, const Pixel& place, float scale);

  /// Finds it to within a pixel or two, up to about twenty pixels from where it is expected.
  std::optional<Pixel> find_roughly(Pyramid& pyramid, const Pixel& expected) const;
  /// Finds it to a fraction of a pixel. `now_by_then` is the affine warp of the image round it since it was cut.
  std::optional<Pixel> find(Pyramid& pyramid, const Pixel& expected, const Eigen::Matrix2f& now_by_then);
  /// Takes new templates for block matching from this position.
  void update_templates(Pyramid& pyramid, const Pixel& place);

 private:
  static constexpr int kSidePx = 16;

  std::array<std::uint8_t, std::size_t{kSidePx} * kSidePx> pixels_;
  Pixel place_;  // The feature's position within pixels_.
  int octave_ = 0;
  std::optional<PatchAligner> aligner_;
  Eigen::Matrix2f aligners_warp_;
  BlockTemplate near_;
  BlockTemplate far_;
};

}  // namespace tellonav
