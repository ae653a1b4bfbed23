#include "landmarks/features/orb.h"

#include <cmath>

namespace tellonav {
namespace {

/// Of each row of a disc of radius 15.
constexpr std::array kDiscHalfWidths{15, 15, 15, 15, 14, 14, 14, 13, 13, 12, 11, 10, 9, 8, 6, 3};
constexpr int kFractionBits = 12;

}  // namespace

Descriptor describe_corner(const GreyView& sharp, const GreyView& blurred, int x, int y, float scale) {
  int moment_x = 0;
  int moment_y = 0;
  for (int v = 0; v < 16; ++v) {
    const std::uint8_t* above = sharp.row(y - v) + x;
    const std::uint8_t* below = sharp.row(y + v) + x;
    int across = 0;
    int down = 0;
    for (int u = -kDiscHalfWidths[v]; u <= kDiscHalfWidths[v]; ++u) {
      across += u * (below[u] + above[u]);
      down += below[u] - above[u];
    }
    moment_x += v == 0 ? across / 2 : across;
    moment_y += v * down;
  }
  const float along = static_cast<float>(moment_x) + 0.01F;  // A flat patch gets a direction too.
  const auto aside = static_cast<float>(moment_y);
  const float unit = scale * (1 << kFractionBits) / std::sqrt(along * along + aside * aside);
  const int cosine = static_cast<int>(along * unit);
  const int sine = static_cast<int>(aside * unit);

  const std::uint8_t* centre = blurred.row(y) + x;
  const auto sample = [&](int u, int v) {
    constexpr int kHalf = 1 << (kFractionBits - 1);
    return centre[((u * sine + v * cosine + kHalf) >> kFractionBits) * blurred.stride +
                  ((u * cosine - v * sine + kHalf) >> kFractionBits)];
  };
  Descriptor descriptor{};
  const OrbTest* test = kOrbTests.data();
  for (std::uint32_t& word : descriptor) {
    std::uint32_t bits = 0;
    for (std::uint32_t bit = 1; bit != 0; bit <<= 1U, ++test) {
      if (sample(test->x0, test->y0) < sample(test->x1, test->y1)) bits |= bit;
    }
    word = bits;
  }
  return descriptor;
}

}  // namespace tellonav
