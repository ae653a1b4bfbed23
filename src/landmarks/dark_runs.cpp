#include "landmarks/dark_runs.h"

#include <algorithm>
#include <bit>
#include <cstring>

#include "landmarks/pixel_rows.h"

namespace tellonav {

using Word = std::size_t;
static_assert(std::endian::native == std::endian::little);

void DarkRuns::set_image(const GreyView& image) {
  image_ = image;
  blocks_x_ = image.width / kBlockPx;
  blocks_y_ = image.height / kBlockPx;
  block_sums_.resize(static_cast<std::size_t>(blocks_x_) * blocks_y_);
  column_sums_.resize(blocks_x_);
  thresholds_.resize(image.width);
  dark_.assign(image.width + sizeof(Word) + 1, 0);  // Light beyond the end, which closes the last run.
  edges_.resize(image.width + 2);
  for (int y = 0; y < blocks_y_; ++y) {
    sum_blocks(image.row(y * kBlockPx), image.stride, blocks_x_, block_sums_.data() + std::ptrdiff_t{y} * blocks_x_);
  }
}

int DarkRuns::rows() const { return blocks_x_ > 0 ? blocks_y_ * kBlockPx : 0; }

void DarkRuns::set_thresholds(int block_row, const Threshold& threshold) {
  // A window that overhangs the image repeats the blocks at its edge.
  const int radius = threshold.radius_blocks;
  const int blocks = blocks_x_;
  std::int32_t* columns = column_sums_.data();
  const auto sums_of = [&](int y) {
    return block_sums_.data() + std::ptrdiff_t{std::clamp(y, 0, blocks_y_ - 1)} * blocks;
  };
  if (block_row == 0) {
    std::fill_n(columns, blocks, 0);
    for (int y = -radius; y <= radius; ++y) std::transform(columns, columns + blocks, sums_of(y), columns, std::plus());
  } else {
    const std::uint16_t* entering = sums_of(block_row + radius);
    const std::uint16_t* leaving = sums_of(block_row - radius - 1);
    for (int x = 0; x < blocks; ++x) columns[x] += entering[x] - leaving[x];
  }

  constexpr int kFractionBits = 22;
  const int window_px = (2 * radius + 1) * kBlockPx;
  const auto scale = static_cast<int>(threshold.gain * (1 << kFractionBits)) / (window_px * window_px);
  const int offset = threshold.offset;
  int sum = 0;
  for (int x = -radius; x <= radius; ++x) sum += columns[std::clamp(x, 0, blocks - 1)];
  std::uint8_t* out = thresholds_.data();
  for (int x = 0; x < blocks; ++x, out += kBlockPx) {
    const std::uint32_t four = 0x01010101U * std::clamp(((sum * scale) >> kFractionBits) - offset, 0, 255);
    std::memcpy(out, &four, sizeof four);
    sum += columns[std::min(x + radius + 1, blocks - 1)] - columns[std::max(x - radius, 0)];
  }
}

std::span<const std::int16_t> DarkRuns::edges(int y, const Threshold& threshold) {
  if (y % kBlockPx == 0) set_thresholds(y / kBlockPx, threshold);
  mark_dark(image_.row(y), thresholds_.data(), blocks_x_, dark_.data());

  // A word at a time: a byte that differs from the one before it is an edge.
  constexpr Word kLowBits = ~Word{0} / 255;
  const std::uint8_t* dark = dark_.data();
  std::int16_t* out = edges_.data();
  Word before = 0;
  for (int x = 0, end = blocks_x_ * kBlockPx; x <= end; x += sizeof(Word)) {
    Word word = 0;
    std::memcpy(&word, dark + x, sizeof word);
    Word changes = (word ^ ((word << 8U) | before)) & kLowBits;
    if (changes == 0) continue;
    before = word >> (8 * (sizeof(Word) - 1));
    for (; changes != 0; changes &= changes - 1)
      *out++ = static_cast<std::int16_t>(x + (std::countr_zero(changes) >> 3));
  }
  return {edges_.data(), out};
}

}  // namespace tellonav
