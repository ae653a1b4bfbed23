#include "landmarks/markers/dark_runs.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <utility>

#include "landmarks/pixel_rows.h"

namespace tellonav {

void DarkRuns::set_image(const GreyView& image) {
  image_ = image;
  blocks_x_ = image.width / kBlockPx;
  blocks_y_ = image.height / kBlockPx;
  words_ = (blocks_x_ * kBlockPx + kWordPx - 1) / kWordPx;
  block_sums_.resize(static_cast<std::size_t>(blocks_x_) * blocks_y_ + 1);
  thresholds_.assign(words_ * kWordPx / kBlockPx, 0);
  bits_.assign(std::size_t{kBlockPx} * (words_ + 1), 0);
  above_.resize(words_);
  busy_.assign(static_cast<std::size_t>(words_) * blocks_y_, 0);
  edges_.resize(image.width + 2);
  for (int y = 0; y < blocks_y_; ++y) {
    pixel_rows().sum_blocks(image.row(y * kBlockPx), image.stride, blocks_x_,
                            block_sums_.data() + std::ptrdiff_t{y} * blocks_x_);
  }
}

int DarkRuns::rows() const { return blocks_x_ > 0 ? blocks_y_ * kBlockPx : 0; }

void DarkRuns::sum_columns(int block_row, int radius) {
  // A window that overhangs the image repeats the blocks at its edge.
  const int blocks = blocks_x_;
  if (block_row == 0) column_sums_.assign(blocks + 2 * radius + 1, 0);
  std::uint16_t* columns = column_sums_.data() + radius;
  const auto sums_of = [&](int y) {
    return block_sums_.data() + std::ptrdiff_t{std::clamp(y, 0, blocks_y_ - 1)} * blocks;
  };
  if (block_row == 0) {
    for (int y = -radius; y <= radius; ++y) std::transform(columns, columns + blocks, sums_of(y), columns, std::plus());
  } else {
    // Two 16-bit sums are updated in one 32-bit word, which is safe because neither overflows. With an odd number of
    // blocks, the extra sum is written into the padding, which is overwritten below.
    const auto two_at = [](const std::uint16_t* sums) {
      std::uint32_t two = 0;
      std::memcpy(&two, sums, sizeof two);
      return two;
    };
    const std::uint16_t* entering = sums_of(block_row + radius);
    const std::uint16_t* leaving = sums_of(block_row - radius - 1);
#pragma GCC unroll 4
    for (int x = 0; x < blocks; x += 2) {
      const std::uint32_t two = two_at(columns + x) + two_at(entering + x) - two_at(leaving + x);
      std::memcpy(columns + x, &two, sizeof two);
    }
  }
  std::fill_n(columns - radius, radius, columns[0]);
  std::fill_n(columns + blocks, radius, columns[blocks - 1]);
}

void DarkRuns::mark_words(int y, int first, int end, const Threshold& threshold) {
  constexpr std::ptrdiff_t kBlocks = kWordPx / kBlockPx;
  const int window = 2 * threshold.radius_blocks + 1;
  pixel_rows().spread_thresholds(&column_sums_[first * kBlocks], window,
                                 static_cast<int>(threshold.gain * 16384.0F / static_cast<float>(window * window)),
                                 threshold.offset,
                                 static_cast<int>(std::min<std::ptrdiff_t>(end * kBlocks, blocks_x_) - first * kBlocks),
                                 &thresholds_[first * kBlocks]);
  const std::ptrdiff_t whole = std::min<std::ptrdiff_t>(end, blocks_x_ / kBlocks);
  pixel_rows().mark_dark(image_.row(y) + std::ptrdiff_t{first} * kWordPx, image_.stride, &thresholds_[first * kBlocks],
                         static_cast<int>(whole - first), &bits_[std::size_t{kBlockPx} * first]);
  if (whole == end) return;
  // Beyond the last block the thresholds are zero, so nothing there is dark.
  std::array<std::uint8_t, std::size_t{kBlockPx} * kWordPx> rest{};
  for (std::ptrdiff_t row = 0; row < kBlockPx; ++row) {
    std::copy_n(image_.row(y) + row * image_.stride + whole * kWordPx, blocks_x_ * kBlockPx % kWordPx,
                &rest[row * kWordPx]);
  }
  pixel_rows().mark_dark(rest.data(), kWordPx, &thresholds_[whole * kBlocks], 1, &bits_[whole * kBlockPx]);
}

std::span<const std::int16_t> DarkRuns::edges(int y, const Threshold& threshold) {
  if (y == 0) std::fill(above_.begin(), above_.end(), 0);
  std::uint8_t* busy = &busy_[static_cast<std::size_t>(words_) * (y / kBlockPx)];
  if (y % kBlockPx == 0) {
    sum_columns(y / kBlockPx, threshold.radius_blocks);
    if (threshold.narrows) std::fill(bits_.begin(), bits_.end(), 0);
    marked_first_ = words_;
    marked_end_ = 0;
    for (int first = 0, end = 0; first < words_; first = end + 1) {
      for (end = threshold.narrows ? first : words_; end < words_ && busy[end] != 0;) ++end;
      if (end == first) continue;
      mark_words(y, first, end, threshold);
      marked_first_ = std::min(marked_first_, first);
      marked_end_ = end;
    }
    std::fill(above_.begin(), above_.begin() + marked_first_, 0);
    std::fill(above_.begin() + marked_end_, above_.end(), 0);
  }
  std::int16_t* out = edges_.data();
  if (marked_end_ == 0) return {};
  const std::uint32_t* word = &bits_[marked_first_ * kBlockPx + y % kBlockPx];
  std::uint32_t* above = above_.data() + marked_first_;
  const std::uint32_t* last = above_.data() + marked_end_;
  for (std::uint32_t before = 0; above != last || before != 0; word += kBlockPx, ++above) {
    if (before == 0) {
      for (; above != last && *word == 0; word += kBlockPx) *above++ = 0;
    }
    const auto index = static_cast<int>(above - above_.data());
    if (above == last) {
      if (before != 0) *out++ = static_cast<std::int16_t>(index * kWordPx);
      break;
    }
    // Remove single dark pixels and fill single light ones. Otherwise noise would make most of the runs.
    std::uint32_t bits = *word;
    const std::uint32_t left = bits << 1U | before;
    const std::uint32_t right = bits >> 1U | word[kBlockPx] << 31U;
    const std::uint32_t up = std::exchange(*above, bits);
    bits = (bits & (left | right | up | up << 1U | up >> 1U)) | (left & right & up);
    // A pixel that differs from the one before it is an edge.
    std::uint32_t changes = bits ^ (bits << 1U | before);
    if ((bits & up) != 0) busy[index] = 1;
    for (; changes != 0; changes &= changes - 1)
      *out++ = static_cast<std::int16_t>(index * kWordPx + std::countr_zero(changes));
    before = bits >> 31U;
  }
  return {edges_.data(), out};
}

}  // namespace tellonav
