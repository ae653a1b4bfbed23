// Adaptive thresholding, row by row, straight to runs of dark pixels. No mask image is ever stored.
#pragma once

#include <span>
#include <vector>

#include "camera/image.h"

namespace tellonav {

/// A pixel is dark when it is under gain * (the mean of a window around it) - offset.
struct Threshold {
  int radius_blocks;  ///< The window is 2 * radius_blocks + 1 blocks of four pixels wide: at most seven.
  float gain;
  int offset;
  bool narrows = false;  ///< Apply it only where the previous threshold found dark pixels.
  bool halves = false;   ///< Apply it to the image at half size.
};

class DarkRuns {
 public:
  /// Takes the local means of `image`, which must outlive the calls below. Up to three columns at the right and rows
  /// at the bottom are left out.
  void set_image(const GreyView& image);

  int rows() const;

  /// The columns at which the dark runs of row y begin and end (one past), in pairs. Call it for y = 0, 1, 2 ... with
  /// one threshold. The result lasts until the next call.
  std::span<const std::int16_t> edges(int y, const Threshold& threshold);

 private:
  void sum_columns(int block_row, int radius);
  void mark_words(int y, int first, int end, const Threshold& threshold);

  GreyView image_;
  int blocks_x_ = 0;
  int blocks_y_ = 0;
  int words_ = 0;
  int marked_first_ = 0;  // The words of this row of blocks that may hold anything dark.
  int marked_end_ = 0;
  std::vector<std::uint16_t> block_sums_;
  std::vector<std::uint16_t> column_sums_;  // Over the window's rows, with its overhang at each end.
  std::vector<std::uint32_t> thresholds_;
  std::vector<std::uint32_t> bits_;  // One bit for each pixel of four rows, followed by four words of zeros.
  std::vector<std::uint32_t> above_;
  std::vector<std::uint8_t> busy_;  // By row of blocks and word: whether a run was there.
  std::vector<std::int16_t> edges_;
};

}  // namespace tellonav
