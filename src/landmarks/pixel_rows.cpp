#include "landmarks/pixel_rows.h"

#include <cstring>

namespace tellonav {
namespace {

std::uint32_t load_word(const std::uint8_t* bytes) {
  std::uint32_t word = 0;
  std::memcpy(&word, bytes, sizeof word);
  return word;
}

}  // namespace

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

}  // namespace tellonav
