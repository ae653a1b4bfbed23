#include "landmarks/pixel_rows.h"

#include <cstring>

#ifdef __ARM_FEATURE_SIMD32
#include <arm_acle.h>
#endif

namespace tellonav {
namespace {

std::uint32_t load_word(const std::uint8_t* bytes) {
  std::uint32_t word = 0;
  std::memcpy(&word, bytes, sizeof word);
  return word;
}

void average_bytes(const FourRows& rows, int from, int count, std::uint8_t* __restrict means) {
  const auto [a, b, c, d] = rows;
  for (int i = from; i < count; ++i) means[i] = static_cast<std::uint8_t>(((a[i] + b[i]) / 2 + (c[i] + d[i]) / 2) / 2);
}

void blend_bytes(const std::uint8_t* top, const std::uint8_t* bottom, int share, int count,
                 std::uint8_t* __restrict blend) {
  for (int i = 0; i < count; ++i) {
    blend[i] = static_cast<std::uint16_t>(top[i] * (256 - share) + bottom[i] * share + 128) >> 8U;
  }
}

}  // namespace

#if defined(__ARM_FEATURE_SIMD32) && !defined(__ARM_NEON)

// ARMv6 has no vector unit, but it has instructions on the four bytes of a register.

void sum_blocks(const std::uint8_t* top, std::ptrdiff_t stride, int blocks, std::uint16_t* sums) {
  for (const std::uint16_t* end = sums + blocks; sums != end; top += kBlockPx) {
    std::uint32_t sum = __usad8(load_word(top), 0);
    for (int row = 1; row < kBlockPx; ++row) sum = __usada8(load_word(top + row * stride), 0, sum);
    *sums++ = static_cast<std::uint16_t>(sum);
  }
}

void mark_dark(const std::uint8_t* pixels, const std::uint8_t* thresholds, int blocks, std::uint8_t* dark) {
#pragma GCC unroll 4
  for (int i = 0; i < blocks * kBlockPx; i += kBlockPx) {
    // One statement, because sel reads flags that usub8 sets, and a compiler may drop a result that is not used.
    std::uint32_t four = 0;
    asm("usub8 %0, %1, %2\n\tsel %0, %3, %4"
        : "=&r"(four)
        : "r"(load_word(pixels + i)), "r"(load_word(thresholds + i)), "r"(0), "r"(~0U)
        : "cc");
    std::memcpy(dark + i, &four, sizeof four);
  }
}

void average_rows(const FourRows& rows, int count, std::uint8_t* means) {
  const auto [a, b, c, d] = rows;
  int i = 0;
  for (; i + 4 <= count; i += 4) {
    const std::uint32_t four =
        __uhadd8(__uhadd8(load_word(a + i), load_word(b + i)), __uhadd8(load_word(c + i), load_word(d + i)));
    std::memcpy(means + i, &four, sizeof four);
  }
  average_bytes(rows, i, count, means);
}

void blend_rows(const std::uint8_t* top, const std::uint8_t* bottom, int share, int count, std::uint8_t* blend) {
  const auto two = [&](std::uint32_t upper, std::uint32_t lower) {
    return __uxtb16(upper) * (256 - share) + __uxtb16(lower) * share + 0x00800080U;
  };
  int i = 0;
  for (; i + 4 <= count; i += 4) {
    const std::uint32_t upper = load_word(top + i);
    const std::uint32_t lower = load_word(bottom + i);
    const std::uint32_t four = __uxtb16(two(upper, lower) >> 8U) | (two(upper >> 8U, lower >> 8U) & 0xFF00FF00U);
    std::memcpy(blend + i, &four, sizeof four);
  }
  blend_bytes(top + i, bottom + i, share, count - i, blend + i);
}

#else

// Written for the compiler to vectorise.

void sum_blocks(const std::uint8_t* top, std::ptrdiff_t stride, int blocks, std::uint16_t* sums) {
  for (std::ptrdiff_t block = 0; block < blocks; ++block) {
    std::uint32_t halves = 0;
    for (std::ptrdiff_t row = 0; row < kBlockPx; ++row) {
      const std::uint32_t word = load_word(top + row * stride + block * kBlockPx);
      halves += (word & 0x00FF00FFU) + ((word >> 8U) & 0x00FF00FFU);
    }
    sums[block] = static_cast<std::uint16_t>(halves + (halves >> 16U));
  }
}

void mark_dark(const std::uint8_t* pixels, const std::uint8_t* thresholds, int blocks, std::uint8_t* dark) {
  for (int i = 0; i < blocks * kBlockPx; ++i) dark[i] = pixels[i] < thresholds[i] ? 255 : 0;
}

void average_rows(const FourRows& rows, int count, std::uint8_t* means) { average_bytes(rows, 0, count, means); }

void blend_rows(const std::uint8_t* top, const std::uint8_t* bottom, int share, int count, std::uint8_t* blend) {
  blend_bytes(top, bottom, share, count, blend);
}

#endif

}  // namespace tellonav
