// For processors with a vector unit: loops that the compiler vectorises, once for each width.
#include "landmarks/pixel_rows.h"

#if !defined(__ARM_FEATURE_SIMD32) || defined(__ARM_NEON)

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <numeric>

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__ARM_NEON)
#include <arm_neon.h>
#endif

namespace tellonav {
namespace {

using Pixels = PixelRows::Pixels;
using Byte = std::uint8_t;
using EightBytes = Byte __attribute__((vector_size(8)));
using EightShorts = std::uint16_t __attribute__((vector_size(16)));

/// From an address with any alignment.
template <typename Value>
Value load_unaligned(const void* from) {
  Value value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

/// A bit for each of sixteen bytes that is under its limit.
std::uint32_t bits_under(Pixels bytes, Pixels limits) {
#if defined(__x86_64__)
  const auto load = [](Pixels at) { return _mm_loadu_si128(reinterpret_cast<const __m128i*>(at)); };
  return 0xFFFF ^ _mm_movemask_epi8(_mm_cmpeq_epi8(_mm_subs_epu8(load(limits), load(bytes)), _mm_setzero_si128()));
#elif defined(__ARM_NEON)
  const uint8x16_t places = vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201U));
  const uint8x16_t bits = vandq_u8(vcltq_u8(vld1q_u8(bytes), vld1q_u8(limits)), places);
  uint8x8_t sums = vpadd_u8(vget_low_u8(bits), vget_high_u8(bits));
  sums = vpadd_u8(sums, sums);
  return vget_lane_u16(vreinterpret_u16_u8(vpadd_u8(sums, sums)), 0);
#else
  std::uint32_t bits = 0;
  for (unsigned i = 0; i < 16; ++i) bits |= (bytes[i] < limits[i] ? 1U : 0U) << i;
  return bits;
#endif
}

void average_blocks(Pixels top, std::ptrdiff_t stride, int blocks, std::uint16_t* __restrict means) {
  for (std::ptrdiff_t block = 0; block < blocks; ++block) {
    std::uint32_t halves = 8;
    for (std::ptrdiff_t row = 0; row < kBlockPx; ++row) {
      const auto word = load_unaligned<std::uint32_t>(top + row * stride + block * kBlockPx);
      halves += (word & 0x00FF00FFU) + ((word >> 8U) & 0x00FF00FFU);
    }
    means[block] = static_cast<std::uint16_t>(halves + (halves >> 16U)) >> 4U;
  }
}

// A mean fits its lower byte, so the differences can be taken byte by byte, for which processors have an instruction.
void mark_contrast(const std::uint16_t* means, std::ptrdiff_t stride, int words, int limit, Byte* __restrict marks) {
  for (; words > 0; --words, means += kWordPx / kBlockPx) {
    const auto difference = [&](std::ptrdiff_t offset) {
      const auto* before = reinterpret_cast<Pixels>(means - offset);
      const auto* after = reinterpret_cast<Pixels>(means + offset);
      int sum = 0;
#pragma GCC unroll 1
      for (int i = 0; i < 16; ++i) sum += std::abs(after[i] - before[i]);
      return sum;
    };
    *marks++ = static_cast<Byte>(difference(1) + difference(stride) > limit);
  }
}

void spread_thresholds(const std::uint16_t* columns, int window, int scale, int offset, int blocks,
                       std::uint32_t* __restrict thresholds) {
  const auto threshold_of = [&](int sum) { return 0x01010101U * std::max((sum * scale >> 16) - offset, 0); };
  // The rows are short, so a loop that was vectorised over a whole one would spend most of its time in the remainder.
  for (; blocks >= 8; blocks -= 8, columns += 8, thresholds += 8) {
    EightShorts sums{};
    for (int i = 0; i < window; ++i) sums += load_unaligned<EightShorts>(columns + i);
#pragma GCC unroll 1
    for (int x = 0; x < 8; ++x) thresholds[x] = threshold_of(sums[x]);
  }
  for (int x = 0; x < blocks; ++x) thresholds[x] = threshold_of(std::accumulate(columns + x, columns + x + window, 0));
}

void mark_dark(Pixels top, std::ptrdiff_t stride, const std::uint32_t* thresholds, int words, std::uint32_t* bits) {
  const auto* limits = reinterpret_cast<Pixels>(thresholds);
  for (; words > 0; --words, top += kWordPx, limits += kWordPx) {
    for (int row = 0; row < kBlockPx; ++row)
      *bits++ = bits_under(top + row * stride, limits) | bits_under(top + row * stride + 16, limits + 16) << 16U;
  }
}

/// For each byte, the places of its set bits and their number.
struct SetBits {
  std::array<std::array<std::int16_t, 8>, 256> places{};
  std::array<Byte, 256> counts{};
};
constexpr SetBits kSetBits = [] {
  SetBits table;
  for (unsigned byte = 0; byte < 256; ++byte) {
    for (unsigned bit = 0; bit < 8; ++bit) {
      if ((byte >> bit & 1U) != 0) table.places[byte][table.counts[byte]++] = static_cast<std::int16_t>(bit);
    }
  }
  return table;
}();

// A loop over the set bits would end in a mispredicted branch for most words.
std::int16_t* list_columns(std::span<const WordBits> words, int row, std::int16_t* columns) {
  for (const WordBits& word : words) {
    std::uint32_t bits = word.rows[row];
    EightShorts first = EightShorts{} + static_cast<std::uint16_t>(word.column);
    for (int byte = 0; byte < 4; ++byte, bits >>= 8U, first += 8) {
      const EightShorts places = first + load_unaligned<EightShorts>(&kSetBits.places[bits & 0xFFU]);
      std::memcpy(columns, &places, sizeof places);
      columns += kSetBits.counts[bits & 0xFFU];
    }
  }
  return columns;
}

void halve_row(Pixels top, std::ptrdiff_t stride, int count, Byte* __restrict means) {
  const auto column = [&](int x) { return static_cast<Byte>((top[x] + top[x + stride]) >> 1); };
  for (int x = 0; x < count; ++x) means[x] = static_cast<Byte>((column(2 * x) + column(2 * x + 1) + 1) >> 1);
}

void box(Pixels a, Pixels b, Pixels c, Pixels d, int count, Byte* __restrict means) {
  const auto mean = [](Byte p, Byte q) { return static_cast<Byte>((p & q) + static_cast<Byte>((p ^ q) >> 1U)); };
  for (int i = 0; i < count; ++i) means[i] = mean(mean(a[i], b[i]), mean(c[i], d[i]));
}

void blur(Pixels from, std::ptrdiff_t stride, int count, int rows, Byte* scratch, Byte* to, std::ptrdiff_t to_stride) {
  const auto ring = [&](int first, int y) { return scratch + std::ptrdiff_t{first + y % 4} * (count + 8); };
  for (int y = 0; y < rows + 6; ++y, from += stride) {
    Byte* once = ring(4, y);
    box(from, from + 1, from + 2, from + 3, count + 3, once);
    box(once, once + 1, once + 2, once + 3, count, ring(0, y));
    if (y >= 3) box(ring(0, y + 1), ring(0, y + 2), ring(0, y + 3), ring(0, y), count, once);
    if (y >= 6) box(ring(4, y + 1), ring(4, y + 2), ring(4, y + 3), once, count, to + (y - 6) * to_stride);
  }
}

void blend(Pixels top, Pixels bottom, int share, int count, Byte* __restrict out) {
  for (int i = 0; i < count; ++i)
    out[i] = static_cast<std::uint16_t>(top[i] * (256 - share) + bottom[i] * share + 128) >> 8U;
}

std::uint64_t mark_corners(Pixels row, std::ptrdiff_t stride, int count, int threshold) {
  // GCC does not vectorise this one by itself.
  const auto least = [](EightBytes a, EightBytes b) { return a < b ? a : b; };
  const auto most = [](EightBytes a, EightBytes b) { return a < b ? b : a; };
  std::array<Byte, 64> excess{};
  for (int x = 0; x < count; x += 8) {
    const auto at = [&](std::ptrdiff_t offset) { return load_unaligned<EightBytes>(row + x + offset); };
    EightBytes lightest = ~EightBytes{};
    EightBytes darkest{};
    const auto pair = [&](std::ptrdiff_t offset) {
      lightest = least(lightest, most(at(offset), at(-offset)));
      darkest = most(darkest, least(at(offset), at(-offset)));
    };
    pair(3);
    pair(3 * stride);
    pair(2 * stride + 2);
    pair(2 * stride - 2);
    const EightBytes larger = most(most(lightest, at(0)) - at(0), at(0) - least(darkest, at(0)));
    std::memcpy(&excess[x], &larger, sizeof larger);
  }
  std::array<Byte, 16> thresholds;
  thresholds.fill(static_cast<Byte>(threshold));
  std::uint64_t bits = 0;
  for (int x = 0; x < count; x += 16) bits |= std::uint64_t{bits_under(thresholds.data(), &excess[x])} << x;
  return count < 64 ? bits & ((std::uint64_t{1} << count) - 1) : bits;
}

void compare_tile(const Tile& tile, Pixels top, std::ptrdiff_t stride, int count, std::uint16_t* sums) {
  for (int x = 0; x < count; ++x) {
    Tile seen;
    for (std::ptrdiff_t y = 0; y < 8; ++y) std::memcpy(&seen[8 * y], top + y * stride + x, 8);
    int sum = 0;
    for (std::size_t i = 0; i < tile.size(); ++i) sum += std::abs(tile[i] - seen[i]);
    sums[x] = static_cast<std::uint16_t>(sum);
  }
}

template <template <auto> typename Compiled>
constexpr PixelRows compiled_as(const char* name) {
  return {name,
          Compiled<average_blocks>::kRun,
          Compiled<mark_contrast>::kRun,
          Compiled<spread_thresholds>::kRun,
          Compiled<mark_dark>::kRun,
          Compiled<list_columns>::kRun,
          Compiled<halve_row>::kRun,
          Compiled<blur>::kRun,
          Compiled<blend>::kRun,
          Compiled<mark_corners>::kRun,
          Compiled<compare_tile>::kRun};
}

template <auto Loop>
struct Usual {
  static constexpr auto kRun = Loop;
};

#ifdef __x86_64__
template <auto Loop>
struct Avx2;
template <typename Result, typename... Arguments, Result (*Loop)(Arguments...)>
struct Avx2<Loop> {
  [[gnu::target("avx2"), gnu::flatten]] static Result run(Arguments... arguments) { return Loop(arguments...); }
  static constexpr auto kRun = run;
};
#endif

}  // namespace

std::span<const PixelRows> all_pixel_rows() {
#if defined(__x86_64__)
  static constexpr std::array kAll{compiled_as<Usual>("SSE2"), compiled_as<Avx2>("AVX2")};
  return std::span(kAll).first(__builtin_cpu_supports("avx2") ? 2 : 1);
#elif defined(__ARM_NEON)
  static constexpr std::array kAll{compiled_as<Usual>("NEON")};
  return kAll;
#else
  static constexpr std::array kAll{compiled_as<Usual>("plain")};
  return kAll;
#endif
}

}  // namespace tellonav

#endif
