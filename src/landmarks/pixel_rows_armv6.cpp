// ARMv6 has no vector unit, but it has instructions on the four bytes of a register.
#include "landmarks/pixel_rows.h"

#if defined(__ARM_FEATURE_SIMD32) && !defined(__ARM_NEON)

#include <arm_acle.h>

#include <algorithm>
#include <cstring>
#include <numeric>
#include <utility>

namespace tellonav {
namespace {

using Pixels = PixelRows::Pixels;
using Byte = std::uint8_t;
using Word = std::uint32_t;

constexpr Word kSigns = 0x80808080U;
constexpr Word kEvenBytes = 0x00FF00FFU;

Word load(Pixels bytes) {
  Word word = 0;
  std::memcpy(&word, bytes, sizeof word);
  return word;
}

void store(Word word, Byte* bytes) { std::memcpy(bytes, &word, sizeof word); }

/// The top bit of each byte says whether it is less in `a` than in `b`.
Word less(Word a, Word b) { return __uhsub8(a, b); }

void sum_blocks(Pixels top, std::ptrdiff_t stride, int blocks, std::uint16_t* sums) {
#pragma GCC unroll 4
  for (const std::uint16_t* end = sums + blocks; sums != end; top += kBlockPx) {
    Word sum = 2;
    for (int row = 0; row < kBlockPx; ++row) sum = __usada8(load(top + row * stride), 0, sum);
    *sums++ = static_cast<std::uint16_t>(sum >> 2U);
  }
}

void spread_thresholds(const std::uint16_t* columns, int window, int scale, int offset, int blocks, Word* thresholds) {
  const std::uint16_t* entering = columns + window - 1;
  int sum = std::accumulate(columns, entering, 0);
#pragma GCC unroll 4
  for (; blocks > 0; --blocks) {
    sum += *entering++;
    const Word two = 0x0101U * __usat((sum * scale - (offset << 16)) >> 16, 8);
    *thresholds++ = two | two << 16U;
    sum -= *columns++;
  }
}

/// From bit k of byte j to bit 4 k + j.
Word transposed(Word bits) {
  const auto swap = [&](Word mask, unsigned distance) {
    const Word differing = (bits ^ bits >> distance) & mask;
    bits ^= differing ^ differing << distance;
  };
  swap(0x00AA00AAU, 7);
  swap(0x0000CCCCU, 14);
  swap(0x00F000F0U, 4);
  swap(0x0000FF00U, 8);
  return bits;
}

void mark_dark(Pixels top, std::ptrdiff_t stride, const Word* thresholds, int words, Word* bits) {
  for (; words > 0; --words, top += kWordPx, thresholds += 8) {
    for (int row = 0; row < kBlockPx; row += 2) {
      Pixels upper = top + row * stride;
      Pixels lower = upper + stride;
      Word first = 0;
      Word second = 0;
#pragma GCC unroll 8
      for (int block = 0; block < 8; ++block) {
        const Word threshold = thresholds[block];
        first = first >> 1U | (less(load(upper + 4 * block), threshold) & kSigns);
        second = second >> 1U | (less(load(lower + 4 * block), threshold) & kSigns);
        asm volatile("" : "+r"(first), "+r"(second)::"memory");  // Or the compiler loads all first, and spills.
      }
      *bits++ = __builtin_expect(first, 0) != 0 ? transposed(first) : 0;
      *bits++ = __builtin_expect(second, 0) != 0 ? transposed(second) : 0;
    }
  }
}

void halve_row(Pixels top, std::ptrdiff_t stride, int count, Byte* means) {
#pragma GCC unroll 4
  for (; count >= 4; count -= 4, top += 8, means += 4) {
    const Word first = __uhadd8(load(top), load(top + stride));
    const Word second = __uhadd8(load(top + 4), load(top + stride + 4));
    Word low = 0;
    Word high = 0;
    asm("pkhbt %0, %1, %2, lsl #16" : "=r"(low) : "r"(first), "r"(second));
    asm("pkhtb %0, %2, %1, asr #16" : "=r"(high) : "r"(first), "r"(second));
    const Word differing = (low >> 8U ^ high) & kEvenBytes;
    const Word even = low ^ differing << 8U;
    store(__usub8(even, __uhsub8(even, high ^ differing)), means);
  }
  for (; count > 0; --count, top += 2)
    *means++ = static_cast<Byte>(((top[0] + top[stride]) / 2 + (top[1] + top[stride + 1]) / 2 + 1) / 2);
}

/// A box of four is the mean of two, and then the mean of two of those that lie two apart.
void blur_across(Pixels from, int count, Byte* to) {
  const auto pairs_at = [&](int x) { return __uhadd8(load(from + x), load(from + x + 1)); };
  const auto boxes_at = [&](int x) { return __uhadd8(pairs_at(x), pairs_at(x + 2)); };
  const auto finish = [](Word boxes, Word next) {
    const Word pairs = __uhadd8(boxes, boxes >> 8U | next << 24U);
    return __uhadd8(pairs, __uhadd8(boxes >> 16U | next << 16U, boxes >> 24U | next << 8U));
  };
  Word boxes = boxes_at(0);
#pragma GCC unroll 2
  for (; count > 4; count -= 4, from += 4, to += 4) {
    const Word next = boxes_at(4);
    store(finish(std::exchange(boxes, next), next), to);
  }
  store(finish(boxes, boxes_at(3) >> 8U), to);
}

void blur(Pixels from, std::ptrdiff_t stride, int count, int rows, Byte* scratch, Byte* to, std::ptrdiff_t to_stride) {
  // Two rows at a time. Each column of words keeps the six partial means that the next two need.
  Byte* upper = scratch + 6 * count;
  Byte* lower = upper + count;
  for (int y = 0; y < rows + 6; y += 2, from += 2 * stride) {
    const bool is_last = y + 1 == rows + 6;
    blur_across(from, count, upper);
    if (!is_last) blur_across(from + stride, count, lower);
    Byte* first = y >= 6 ? to + (y - 6) * to_stride : upper;
    Byte* second = y >= 6 && !is_last ? first + to_stride : lower;
    Byte* kept = scratch;
    for (int x = 0; x < count; x += 4, kept += 24) {
      Word a = load(upper + x);
      Word b = load(lower + x);
      for (Byte* own : {kept, kept + 12}) {
        const Word pair_a = __uhadd8(load(own), a);
        const Word pair_b = __uhadd8(a, b);
        store(b, own);
        a = __uhadd8(load(own + 4), pair_a);
        b = __uhadd8(load(own + 8), pair_b);
        store(pair_a, own + 4);
        store(pair_b, own + 8);
      }
      store(a, first + x);
      store(b, second + x);
    }
  }
}

void blend(Pixels top, Pixels bottom, int share, int count, Byte* out) {
  const auto two = [&](Word upper, Word lower) { return upper * (256 - share) + lower * share + 0x00800080U; };
#pragma GCC unroll 2
  for (; count >= 4; count -= 4, top += 4, bottom += 4, out += 4) {
    const Word upper = load(top);
    const Word lower = load(bottom);
    const Word even = two(upper & kEvenBytes, lower & kEvenBytes);
    const Word odd = two(upper >> 8U & kEvenBytes, lower >> 8U & kEvenBytes);
    store((even >> 8U & kEvenBytes) | (odd & ~kEvenBytes), out);
  }
  for (; count > 0; --count) *out++ = static_cast<Byte>((*top++ * (256 - share) + *bottom++ * share + 128) >> 8);
}

std::uint64_t mark_corners(Pixels row, std::ptrdiff_t stride, int count, int threshold) {
  const Word thresholds = 0x01010101U * threshold;
  std::uint64_t bits = 0;
  for (Pixels p = row; p < row + count; p += 4) {
    const Word centre = load(p);
    const Word light = __uqadd8(centre, thresholds);
    const Word dark = __uqsub8(centre, thresholds);
    Word lighter = kSigns;
    Word darker = kSigns;
    const auto pair = [&](std::ptrdiff_t offset) {
      const Word one = load(p + offset);
      const Word other = load(p - offset);
      lighter &= less(light, one) | less(light, other);
      darker &= less(one, dark) | less(other, dark);
      return (lighter | darker) != 0;
    };
    if (pair(3) && pair(3 * stride) && pair(2 * stride + 2) && pair(2 * stride - 2))
      bits |= std::uint64_t{((lighter | darker) * 0x00204081U) >> 28U} << (p - row);
  }
  return count < 64 ? bits & ((std::uint64_t{1} << count) - 1) : bits;
}

/// At several neighbouring places at once, which share the loads of the tile.
template <int Places>
void compare_tile_at(const Tile& tile, Pixels row, std::ptrdiff_t stride, std::uint16_t* sums) {
  std::array<Word, Places> totals{};
#pragma GCC unroll 8
  for (int i = 0; i < 64; i += 8, row += stride) {
    const Word left = load(&tile[i]);
    const Word right = load(&tile[i + 4]);
#pragma GCC unroll 5
    for (int k = 0; k < Places; ++k) {
      totals[k] = __usada8(load(row + k + 4), right, __usada8(load(row + k), left, totals[k]));
      asm volatile("" : "+r"(totals[k])::"memory");  // Or the compiler loads all first, and spills.
    }
  }
#pragma GCC unroll 5
  for (int k = 0; k < Places; ++k) sums[k] = static_cast<std::uint16_t>(totals[k]);
}

void compare_tile(const Tile& tile, Pixels top, std::ptrdiff_t stride, int count, std::uint16_t* sums) {
  for (; count >= 5; count -= 5, top += 5, sums += 5) compare_tile_at<5>(tile, top, stride, sums);
  if (count >= 3) compare_tile_at<3>(tile, top, stride, sums);
  for (int k = count >= 3 ? 3 : 0; k < count; ++k) compare_tile_at<1>(tile, top + k, stride, sums + k);
}

}  // namespace

std::span<const PixelRows> all_pixel_rows() {
  static constexpr std::array kAll{
      PixelRows{"ARMv6", sum_blocks, spread_thresholds, mark_dark, halve_row, blur, blend, mark_corners, compare_tile}};
  return kAll;
}

}  // namespace tellonav

#endif
