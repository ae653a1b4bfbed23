// The only loops that touch every pixel.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace tellonav {

inline constexpr int kBlockPx = 4;

/// Sums each of `blocks` 4x4 blocks that start at `top`.
void sum_blocks(const std::uint8_t* top, std::ptrdiff_t stride, int blocks, std::uint16_t* sums);

/// Sets dark[i] to 255 where pixels[i] < thresholds[i], and to 0 elsewhere, for `blocks` groups of four.
void mark_dark(const std::uint8_t* pixels, const std::uint8_t* thresholds, int blocks, std::uint8_t* dark);

using FourRows = std::array<const std::uint8_t*, 4>;

/// The mean of the first two and the mean of the last two, averaged; each of the three rounded down.
void average_rows(const FourRows& rows, int count, std::uint8_t* means);

/// `share` 256ths of the way from `top` to `bottom`, rounded.
void blend_rows(const std::uint8_t* top, const std::uint8_t* bottom, int share, int count, std::uint8_t* blend);

}  // namespace tellonav
