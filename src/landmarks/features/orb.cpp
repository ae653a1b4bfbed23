#include "landmarks/features/orb.h"

#include <algorithm>
#include <cmath>

namespace tellonav {
namespace {

/// The half width of each row of a disc of radius 15.
constexpr std::array kDiscHalfWidths{15, 15, 15, 15, 14, 14, 14, 13, 13, 12, 11, 10, 9, 8, 6, 3};
constexpr int kFractionBits = 10;

}  // namespace

Descriptor describe_corner(const GreyView& sharp, const GreyView& blurred, int x, int y, float scale) {
  int moment_x = 0;
  int moment_y = 0;
  const float shrink = 1.0F / scale;
  for (int v = 0, rows = static_cast<int>(15.5F * scale + 0.5F); v < rows; ++v) {
    const int own_row = std::min(static_cast<int>(static_cast<float>(v) * shrink + 0.5F), 15);
    const int half_width = static_cast<int>(static_cast<float>(kDiscHalfWidths[own_row]) * scale + 0.5F);
    const std::uint8_t* above = sharp.row(y - v) + x;
    const std::uint8_t* below = sharp.row(y + v) + x;
    // One multiplication gives two sums: the upper bits hold the moment, and the lower 14 bits the sum of the pixels.
    int lower = 0;
    int upper = 0;
#pragma GCC unroll 4
    for (int u = -half_width, both = u * 16384 + 1; u <= half_width; ++u, both += 16384) {
      lower += both * below[u];
      upper += both * above[u];
    }
    const int across = (lower >> 14) + (upper >> 14);
    const int down = (lower & 16383) - (upper & 16383);
    moment_x += v == 0 ? across / 2 : across;
    moment_y += v * down;
  }
  const float along = static_cast<float>(moment_x) + 0.01F;  // A flat patch gets a direction too.
  const auto aside = static_cast<float>(moment_y);
  const float unit = scale * (1 << kFractionBits) / std::sqrt(along * along + aside * aside);
  const int cosine = static_cast<int>(along * unit);
  const int sine = static_cast<int>(aside * unit);

  // Both coordinates are rotated at once, in the two halves of one word. kBias keeps each positive.
  constexpr std::uint32_t kBias = 32;
  constexpr std::uint32_t kOrigin = 0x10001U * ((2 * kBias + 1) << (kFractionBits - 1));
  const auto by_u = static_cast<std::uint32_t>(cosine + sine * 65536);
  const auto by_v = static_cast<std::uint32_t>(cosine * 65536 - sine);
  const std::uint8_t* centre = blurred.row(y) + x;
  const std::ptrdiff_t bias = std::ptrdiff_t{kBias} * (blurred.stride + 1);
  const auto sample = [&](int u, int v) {
    const std::uint32_t both = kOrigin + u * by_u + v * by_v;
    return centre[(both >> (16 + kFractionBits)) * blurred.stride + ((both >> kFractionBits) & (2 * kBias - 1)) - bias];
  };
  Descriptor descriptor{};
  const OrbTest* test = kOrbTests.data();
  for (std::uint32_t& word : descriptor) {
    std::uint32_t bits = 0;
#pragma GCC unroll 8
    for (std::uint32_t bit = 1; bit != 0; bit <<= 1U, ++test) {
      if (sample(test->x0, test->y0) < sample(test->x1, test->y1)) bits |= bit;
    }
    word = bits;
  }
  return descriptor;
}

}  // namespace tellonav
