// ORB descriptors (Rublee et al.). Their bits are in OpenCV's order, so that maps from ORB-SLAM and similar programs
// can be used.
#pragma once

#include <array>
#include <cstdint>

#include "camera/image.h"

namespace tellonav {

using Descriptor = std::array<std::uint32_t, 8>;

/// A bit is set if the first of its two points is the darker.
struct OrbTest {
  std::int8_t x0;
  std::int8_t y0;
  std::int8_t x1;
  std::int8_t y1;
};
extern const std::array<OrbTest, 256> kOrbTests;

/// How far from its corner a descriptor reads pixels, at scale one.
inline constexpr int kOrbReachPx = 19;

/// The pattern is rotated towards the intensity centroid in `sharp`, and is sampled in `blurred`. The corner must be at
/// least `scale` times kOrbReachPx from every edge, and the scale at most 1.6.
Descriptor describe_corner(const GreyView& sharp, const GreyView& blurred, int x, int y, float scale = 1.0F);

/// The Hamming distance over four words, starting at word `first`. ARMv6 has no instruction that counts bits.
inline int half_hamming_distance(const Descriptor& a, const Descriptor& b, int first) {
  const auto nibbles = [&](int i) {
    std::uint32_t v = a[i] ^ b[i];
    v -= (v >> 1U) & 0x55555555U;
    return (v & 0x33333333U) + ((v >> 2U) & 0x33333333U);
  };
  const auto bytes = [](std::uint32_t v) { return (v & 0x0F0F0F0FU) + ((v >> 4U) & 0x0F0F0F0FU); };
  const std::uint32_t sums =
      bytes(nibbles(first) + nibbles(first + 1)) + bytes(nibbles(first + 2) + nibbles(first + 3));
  return static_cast<int>((sums * 0x01010101U) >> 24U);
}

inline int hamming_distance(const Descriptor& a, const Descriptor& b) {
  return half_hamming_distance(a, b, 0) + half_hamming_distance(a, b, 4);
}

}  // namespace tellonav
