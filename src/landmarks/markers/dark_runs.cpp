#include "landmarks/markers/dark_runs.h"

#include <algorithm>
#include <cstring>
#include <utility>

namespace tellonav {

namespace {

constexpr int kWordBlocks = kWordPx / kBlockPx;
constexpr int kMarginBlocks = 4;  // For the widest window, and even so that pairs of means stay aligned.

// Below these limits of PixelRows::mark_contrast, a part of the image counts as flat and is skipped. An edge gives at
// least twice its contrast, and the faintest marker that can be read has seven grey levels: the limit at half size
// keeps it. At full size, the pixels' noise is as large as such an edge, so the limit there is higher.
constexpr int kFlatAtFullSize = 48;
constexpr int kFlatAtHalfSize = 14;

/// Calls `visit` with the first and the end of each run of marked words.
template <typename Visit>
void for_each_marked_run(const std::uint8_t* marks, int words, Visit visit) {
  for (int first = 0; first < words; ++first) {
    if (marks[first] == 0) continue;
    int end = first + 1;
    while (end < words && marks[end] != 0) ++end;
    visit(std::exchange(first, end), end);
  }
}

/// Two 16-bit numbers. They can be added as one, if neither overflows.
std::uint32_t two_at(const std::uint16_t* numbers) {
  std::uint32_t two = 0;
  std::memcpy(&two, numbers, sizeof two);
  return two;
}

/// One word of each of four rows.
using FourRows = std::uint32_t __attribute__((vector_size(16)));

bool has_any_bit(const FourRows& bits) { return (bits[0] | bits[1] | bits[2] | bits[3]) != 0; }

}  // namespace

void DarkRuns::resize(const GreyView& image) {
  image_ = image;
  blocks_x_ = image.width / kBlockPx;
  blocks_y_ = blocks_x_ > 0 ? image.height / kBlockPx : 0;
  words_ = (blocks_x_ + kWordBlocks - 1) / kWordBlocks;
  column_sums_.resize(words_ * kWordBlocks + 2 * kMarginBlocks + 2);
  thresholds_.assign(static_cast<std::size_t>(words_) * kWordBlocks, 0);
  bits_.resize(std::size_t{kBlockPx} * (words_ + 1));
  above_.resize(words_);
  busy_.resize(static_cast<std::size_t>(words_) * blocks_y_);
  edge_words_.resize(words_ + 1);
  edges_.resize(image.width + 1 + kListOverrun);
}

std::uint16_t* DarkRuns::means_of(int block_row) {
  return block_means_.data() + std::ptrdiff_t{block_row + kMarginBlocks} * means_stride_ + kMarginBlocks;
}

void DarkRuns::find_contrast(int limit) {
  if (blocks_y_ == 0) return;
  const int width = words_ * kWordBlocks + 2 * kMarginBlocks;
  for (int y = 0; y < blocks_y_; ++y) {
    std::uint16_t* means = means_of(y);
    std::fill_n(means - kMarginBlocks, kMarginBlocks, means[0]);
    std::fill(means + blocks_x_, means - kMarginBlocks + width, means[blocks_x_ - 1]);
  }
  for (int i = 1; i <= kMarginBlocks; ++i) {
    std::copy_n(means_of(0) - kMarginBlocks, width, means_of(-i) - kMarginBlocks);
    std::copy_n(means_of(blocks_y_ - 1) - kMarginBlocks, width, means_of(blocks_y_ - 1 + i) - kMarginBlocks);
  }
  for (int y = 0; y < blocks_y_; ++y)
    pixel_rows().mark_contrast(means_of(y), means_stride_, words_, limit, &busy_[static_cast<std::size_t>(words_) * y]);
}

void DarkRuns::set_image(const GreyView& image) {
  resize(image);
  means_stride_ = words_ * kWordBlocks + 2 * kMarginBlocks;
  block_means_.resize(static_cast<std::size_t>(means_stride_) * (blocks_y_ + 2 * kMarginBlocks));
  for (int y = 0; y < blocks_y_; ++y)
    pixel_rows().average_blocks(image.row(y * kBlockPx), image.stride, blocks_x_, means_of(y));
  find_contrast(kFlatAtFullSize);
}

void DarkRuns::halve() {
  const GreyView full = image_;
  halved_.resize(full.width / 2, full.height / 2);
  resize(halved_.view());
  for (int y = 0; y < blocks_y_; ++y) {
    const std::uint16_t* upper = means_of(2 * y);
    const std::uint16_t* lower = means_of(2 * y + 1);
    std::uint16_t* means = means_of(y);
    for (const std::uint16_t* end = means + blocks_x_; means != end; upper += 2, lower += 2) {
      const std::uint32_t two = two_at(upper) + two_at(lower);
      *means++ = static_cast<std::uint16_t>((two + (two << 16U) + (2U << 16U)) >> 18U);
    }
  }
  find_contrast(kFlatAtHalfSize);
  for (int y = 0; y < blocks_y_; ++y) {
    for_each_marked_run(&busy_[static_cast<std::size_t>(words_) * y], words_, [&](int first, int end) {
      const std::ptrdiff_t left = std::ptrdiff_t{first} * kWordPx;
      const int count = std::min(end * kWordPx, halved_.width) - first * kWordPx;
      for (int row = y * kBlockPx; row < (y + 1) * kBlockPx; ++row) {
        pixel_rows().halve(full.row(2 * row) + 2 * left, full.stride, count,
                           halved_.pixels.data() + std::ptrdiff_t{row} * halved_.width + left);
      }
    });
  }
}

int DarkRuns::rows() const { return blocks_y_ * kBlockPx; }

void DarkRuns::sum_columns(int block_row, int first, int end, int radius) {
  const std::ptrdiff_t stride = means_stride_;
  const auto add_rows = [&](int rows, const std::uint16_t* top, auto start) {
    std::uint16_t* sums = column_sums_.data();
    for (int x = first - radius; x < end + radius; x += 2, sums += 2) {
      std::uint32_t two = start(sums);
      for (int row = 0; row < rows; ++row) two += two_at(top + row * stride + x);
      std::memcpy(sums, &two, sizeof two);
    }
  };
  add_rows(3, means_of(block_row - radius), [](const std::uint16_t*) { return 0U; });
  for (int row = 3 - radius; row < radius; row += 2) add_rows(2, means_of(block_row + row), two_at);
}

void DarkRuns::mark_words(int y, int first, int end, const Threshold& threshold) {
  constexpr std::ptrdiff_t kBlocks = kWordBlocks;
  const int window = 2 * threshold.radius_blocks + 1;
  const int end_block = std::min(end * kWordBlocks, blocks_x_);
  sum_columns(y / kBlockPx, first * kWordBlocks, end_block, threshold.radius_blocks);
  pixel_rows().spread_thresholds(column_sums_.data(), window,
                                 static_cast<int>(threshold.gain * 65536.0F / static_cast<float>(window * window)),
                                 threshold.offset, end_block - first * kWordBlocks, &thresholds_[first * kBlocks]);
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

void DarkRuns::mark_edges(int first, int end, std::uint8_t* busy) {
  WordBits* out = &edge_words_[edge_word_count_];
  const auto keep = [&](const FourRows& edges, int index) {
    *out++ = {{edges[0], edges[1], edges[2], edges[3]}, index * kWordPx};
  };
  std::uint32_t* words = bits_.data();
  std::uint32_t* above = above_.data();
  std::fill_n(words + std::ptrdiff_t{end} * kBlockPx, kBlockPx, 0);
  FourRows before{};
  for (int index = first; index < end; ++index) {
    const std::uint32_t* word = words + std::ptrdiff_t{index} * kBlockPx;
    FourRows bits{word[0], word[1], word[2], word[3]};
    const FourRows next{word[4], word[5], word[6], word[7]};
    const FourRows up{std::exchange(above[index], word[3]), word[0], word[1], word[2]};
    if (!has_any_bit(bits | before)) {
      busy[index] = 0;
      continue;
    }
    // Remove single dark pixels and fill single light ones. Otherwise noise would make most of the runs.
    const FourRows left = bits << 1U | before;
    const FourRows right = bits >> 1U | next << 31U;
    bits = (bits & (left | right | up | up << 1U | up >> 1U)) | (left & right & up);
    busy[index] = static_cast<std::uint8_t>(has_any_bit(bits & up));
    // A pixel that differs from the one before it is an edge.
    if (const FourRows edges = bits ^ (bits << 1U | before); has_any_bit(edges)) keep(edges, index);
    before = bits >> 31U;
  }
  if (has_any_bit(before)) keep(before, end);
  edge_word_count_ = out - edge_words_.data();
}

void DarkRuns::mark_busy_words(int y, const Threshold& threshold) {
  std::uint8_t* busy = &busy_[static_cast<std::size_t>(words_) * (y / kBlockPx)];
  int unmarked = 0;
  const auto clear_above = [&](int end) {
    for (std::uint32_t* above = above_.data(); unmarked < end; ++unmarked) above[unmarked] = 0;
  };
  edge_word_count_ = 0;
  for_each_marked_run(busy, words_, [&](int first, int end) {
    clear_above(y == 0 ? end : first);
    unmarked = end;
    mark_words(y, first, end, threshold);
    mark_edges(first, end, busy);
  });
  clear_above(words_);
}

std::span<const std::int16_t> DarkRuns::edges(int y, const Threshold& threshold) {
  if (y % kBlockPx == 0) mark_busy_words(y, threshold);
  return {edges_.data(),
          pixel_rows().list_columns({edge_words_.data(), edge_word_count_}, y % kBlockPx, edges_.data())};
}

}  // namespace tellonav
