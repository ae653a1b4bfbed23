#include "landmarks/markers/dark_runs.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <numeric>

#include "landmarks/pixel_rows.h"

namespace tellonav {

namespace {

using Word = std::size_t;
constexpr int kWordBits = 8 * sizeof(Word);

/// Packs kWordBits bytes, each 0 or 255. Each keeps a bit of its own, and a product adds those up in its top byte.
Word bits_of(const std::uint8_t* bytes) {
  static_assert(std::endian::native == std::endian::little);
  Word bits = 0;
  for (std::size_t first = 0; first < kWordBits; first += sizeof(Word)) {
    Word word = 0;
    std::memcpy(&word, bytes + first, sizeof word);
    bits |= ((word & static_cast<Word>(0x8040201008040201U)) * (~Word{0} / 255)) >> (kWordBits - 8) << first;
  }
  return bits;
}

}  // namespace

void DarkRuns::set_image(const GreyView& image) {
  image_ = image;
  blocks_x_ = image.width / kBlockPx;
  blocks_y_ = image.height / kBlockPx;
  block_sums_.resize(static_cast<std::size_t>(blocks_x_) * blocks_y_);
  thresholds_.resize(image.width);
  dark_.assign(image.width + kWordBits, 0);  // Light beyond the end, which closes the last run.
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
  if (block_row == 0) column_sums_.resize(blocks + 2 * radius + 1);
  std::int32_t* columns = column_sums_.data() + radius;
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
  std::fill_n(columns - radius, radius, columns[0]);
  std::fill_n(columns + blocks, radius + 1, columns[blocks - 1]);
  int sum = std::accumulate(columns - radius, columns + radius + 1, 0);
  std::uint8_t* out = thresholds_.data();
  for (int x = 0; x < blocks; ++x, out += kBlockPx) {
    const std::uint32_t four = 0x01010101U * std::clamp(((sum * scale) >> kFractionBits) - offset, 0, 255);
    std::memcpy(out, &four, sizeof four);
    sum += columns[x + radius + 1] - columns[x - radius];
  }
}

std::span<const std::int16_t> DarkRuns::edges(int y, const Threshold& threshold) {
  if (y % kBlockPx == 0) set_thresholds(y / kBlockPx, threshold);
  mark_dark(image_.row(y), thresholds_.data(), blocks_x_, dark_.data());

  // A bit for each pixel: one that differs from the one before it is an edge.
  std::int16_t* out = edges_.data();
  Word before = 0;
  for (int x = 0, end = blocks_x_ * kBlockPx; x <= end; x += kWordBits) {
    const Word bits = bits_of(dark_.data() + x);
    for (Word changes = bits ^ ((bits << 1U) | before); changes != 0; changes &= changes - 1)
      *out++ = static_cast<std::int16_t>(x + std::countr_zero(changes));
    before = bits >> (kWordBits - 1);
  }
  return {edges_.data(), out};
}

}  // namespace tellonav
