// The only loops that touch every pixel, in each processor's own instructions. All versions give the same results.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "camera/image.h"

namespace tellonav {

inline constexpr int kBlockPx = 4;
inline constexpr int kWordPx = 32;
inline constexpr int kListOverrun = 8;  ///< How many numbers `list_columns` may write past the end of its list.

/// Eight rows of eight pixels.
using Tile = std::array<std::uint8_t, 64>;

/// A bit for each pixel of one word, in four rows.
struct WordBits {
  std::array<std::uint32_t, kBlockPx> rows;
  int column;  ///< Of the lowest bit.
};

struct PixelRows {
  using Pixels = const std::uint8_t*;

  const char* name;

  /// The mean of each 4x4 block, rounded.
  void (*average_blocks)(Pixels top, std::ptrdiff_t stride, int blocks, std::uint16_t* means);

  /// For each word's eight blocks: whether the absolute differences between each one's left and right neighbours, and
  /// between its upper and lower ones, add up to more than `limit`. `stride` is in blocks.
  void (*mark_contrast)(const std::uint16_t* means, std::ptrdiff_t stride, int words, int limit, std::uint8_t* marks);

  /// For each block, four times over: the sum of `window` columns from its own on, times `scale` 65,536ths, less
  /// `offset`, and at least zero. The sums must fit 16 bits and the results 8.
  void (*spread_thresholds)(const std::uint16_t* columns, int window, int scale, int offset, int blocks,
                            std::uint32_t* thresholds);

  /// A bit for each pixel that is under its threshold, in `words` words of four rows. The rows' words alternate.
  void (*mark_dark)(Pixels top, std::ptrdiff_t stride, const std::uint32_t* thresholds, int words, std::uint32_t* bits);

  /// The columns of the bits that are set in one row. Returns the list's end.
  std::int16_t* (*list_columns)(std::span<const WordBits> words, int row, std::int16_t* columns);

  /// The means of 2x2 pixels: of each column rounded down, and of those rounded up.
  void (*halve)(Pixels top, std::ptrdiff_t stride, int count, std::uint8_t* means);

  /// Two box filters of width four, which give the kernel 1 2 3 4 3 2 1. A box is three means of two, each rounded
  /// down. It reads `count` + 6 pixels of `rows` + 6 rows, and writes `count` of `rows`. `count` is a multiple of four,
  /// and `scratch` holds 8 * (`count` + 8) bytes.
  void (*blur)(Pixels from, std::ptrdiff_t stride, int count, int rows, std::uint8_t* scratch, std::uint8_t* to,
               std::ptrdiff_t to_stride);

  /// `share` 256ths of the way from `top` to `bottom`, rounded.
  void (*blend)(Pixels top, Pixels bottom, int share, int count, std::uint8_t* blend);

  /// A bit for each of at most 64 pixels that may be a FAST corner: of each of four opposite pairs on its ring, one is
  /// lighter by more than `threshold`, or of each one is darker. It may read as if there were seven pixels more.
  std::uint64_t (*mark_corners)(Pixels row, std::ptrdiff_t stride, int count, int threshold);

  /// The sum of absolute differences from the tile, at each of `count` places along a row.
  void (*compare_tile)(const Tile& tile, Pixels top, std::ptrdiff_t stride, int count, std::uint16_t* sums);
};

/// The versions that this processor can run. The fastest is last.
std::span<const PixelRows> all_pixel_rows();

inline const PixelRows& pixel_rows() {
  static const PixelRows& fastest = all_pixel_rows().back();
  return fastest;
}

/// Each pixel of `to` is the mean of 2x2.
inline void halve(const GreyView& from, GreyImage& to) {
  to.resize(from.width / 2, from.height / 2);
  for (int y = 0; y < to.height; ++y)
    pixel_rows().halve(from.row(2 * y), from.stride, to.width, to.pixels.data() + std::ptrdiff_t{y} * to.width);
}

}  // namespace tellonav
