// Adaptive thresholding, row by row, straight to runs of dark pixels. No mask image is ever stored, and the parts of
// the image that have no contrast are skipped.
#pragma once

#include <span>
#include <vector>

#include "camera/image.h"
#include "landmarks/pixel_rows.h"

namespace tellonav {

/// A pixel is dark when it is under gain * (the mean of a window around it) - offset.
struct Threshold {
  int radius_blocks;  ///< The window is 2 * radius_blocks + 1 blocks of four pixels wide: three to seven.
  float gain;
  int offset;
  bool halves = false;  ///< Apply it to the image at half size.
};

class DarkRuns {
 public:
  /// Takes the local means of `image`, which must outlive the calls below. Up to three columns at the right and rows
  /// at the bottom are left out.
  void set_image(const GreyView& image);
  /// Starts again with that image at half size. Call it at most once for each image.
  void halve();

  int rows() const;

  /// The columns at which the dark runs of row y begin and end (one past), in pairs. Call it for y = 0, 1, 2 ... with
  /// one threshold. A further threshold applies only where the one before it found runs. The result lasts until the
  /// next call.
  std::span<const std::int16_t> edges(int y, const Threshold& threshold);

 private:
  void resize(const GreyView& image);
  std::uint16_t* means_of(int block_row);
  /// Sets busy_ from the means.
  void find_contrast(int limit);
  /// Fills column_sums_ for these blocks, and for the window's overhang at each end.
  void sum_columns(int block_row, int first, int end, int radius);
  void mark_words(int y, int first, int end, const Threshold& threshold);
  /// Adds to edge_words_ from these words of bits_, and leaves them busy only if they have runs.
  void mark_edges(int first, int end, std::uint8_t* busy);
  void mark_busy_words(int y, const Threshold& threshold);

  GreyView image_;
  GreyImage halved_;  // Only its busy words are filled.
  int blocks_x_ = 0;
  int blocks_y_ = 0;
  int words_ = 0;
  std::vector<std::uint16_t> block_means_;  // With a margin all round, which repeats the nearest block.
  std::vector<std::uint16_t> column_sums_;  // Over the window's rows.
  std::vector<std::uint32_t> thresholds_;
  std::vector<std::uint32_t> bits_;  // One bit for each pixel of four rows.
  std::vector<std::uint32_t> above_;
  std::vector<std::uint8_t> busy_;    // By row of blocks and word: whether the next threshold applies there.
  std::vector<WordBits> edge_words_;  // The words of this row of blocks in which a run begins or ends.
  std::size_t edge_word_count_ = 0;
  std::vector<std::int16_t> edges_;
  int means_stride_ = 0;
};

}  // namespace tellonav
