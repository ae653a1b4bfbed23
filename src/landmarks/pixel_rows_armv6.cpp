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

void average_blocks(Pixels top, std::ptrdiff_t stride, int blocks, std::uint16_t* means) {
  const auto mean_at = [&](int x) {
    Word sum = 8;
    for (int row = 0; row < kBlockPx; ++row) sum = __usada8(load(top + row * stride + x), 0, sum);
    return static_cast<std::uint16_t>(sum >> 4U);
  };
  for (; blocks >= 8; blocks -= 8, top += kWordPx, means += 8) {
#pragma GCC unroll 8
    for (int i = 0; i < 8; ++i) means[i] = mean_at(kBlockPx * i);
  }
  for (int i = 0; i < blocks; ++i) means[i] = mean_at(kBlockPx * i);
}

// A mean fits its lower byte, so the differences can be taken byte by byte.
void mark_contrast(const std::uint16_t* means, std::ptrdiff_t stride, int words, int limit, Byte* marks) {
  const auto two_at = [&](std::ptrdiff_t x) { return load(reinterpret_cast<Pixels>(means + x)); };
  for (; words > 0; --words, means += 8) {
    Word sum = 0;
#pragma GCC unroll 4
    for (int x = 0; x < 8; x += 2)
      sum = __usada8(two_at(x - stride), two_at(x + stride), __usada8(two_at(x - 1), two_at(x + 1), sum));
    *marks++ = static_cast<Byte>(static_cast<int>(sum) > limit);
  }
}

void spread_thresholds(const std::uint16_t* columns, int window, int scale, int offset, int blocks, Word* thresholds) {
  const std::uint16_t* entering = columns + window - 1;
  int sum = std::accumulate(columns, entering, 0);
  Word ones = 0x01010101U;
  asm("" : "+r"(ones));  // Or the compiler multiplies by shifts, which take longer.
  const int bias = -(offset << 16);
#pragma GCC unroll 8
  for (; blocks > 0; --blocks) {
    sum += *entering++;
    Word threshold = 0;
    asm("usat %0, #8, %1, asr #16" : "=r"(threshold) : "r"(sum * scale + bias));
    *thresholds++ = ones * threshold;
    sum -= *columns++;
  }
}

/// Adds the weights of the bytes that are less in `a` than in `b`.
Word add_where_less(Word sum, Word a, Word b, Word weights, Word zero) {
  // As intrinsics, the comparison could be moved away from the selection that reads its flags.
  asm("usub8 %1, %1, %2\n\tsel %1, %4, %3\n\tusada8 %0, %1, %4, %0"
      : "+r"(sum), "+&r"(a)
      : "r"(b), "r"(weights), "r"(zero));
  return sum;
}

void mark_dark(Pixels top, std::ptrdiff_t stride, const Word* thresholds, int words, Word* bits) {
  for (; words > 0; --words, top += kWordPx, thresholds += 8) {
    for (int row = 0; row < kBlockPx; row += 2) {
      Pixels upper = top + row * stride;
      Pixels lower = upper + stride;
      Word first = 0;
      Word second = 0;
#pragma GCC unroll 8
      for (int block = 7; block >= 0; --block) {
        const Word threshold = thresholds[block];
        const bool is_high = block % 2 == 1;
        const Word weights = is_high ? 0x80402010U : 0x08040201U;
        first = add_where_less(is_high ? first << 8U : first, load(upper + 4 * block), threshold, weights, 0);
        second = add_where_less(is_high ? second << 8U : second, load(lower + 4 * block), threshold, weights, 0);
        asm volatile("" : "+r"(first), "+r"(second)::"memory");  // Or the compiler loads all first, and spills.
      }
      *bits++ = first;
      *bits++ = second;
    }
  }
}

std::int16_t* list_columns(std::span<const WordBits> words, int row, std::int16_t* columns) {
  for (const WordBits& word : words) {
    Word bits = word.rows[row];
    if (bits == 0) continue;
    const int last_column = word.column + kWordPx - 1;
    while (bits != 0) {
      const Word lowest = bits & (0U - bits);
      *columns++ = static_cast<std::int16_t>(last_column - __builtin_clz(lowest));
      bits ^= lowest;
    }
  }
  return columns;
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
  static constexpr std::array kAll{PixelRows{"ARMv6", average_blocks, mark_contrast, spread_thresholds, mark_dark,
                                             list_columns, halve_row, blur, blend, mark_corners, compare_tile}};
  return kAll;
}

}  // namespace tellonav

#endif
