// Index tables for polynomials in a quaternion (w, x, y, z).
#pragma once

#include <algorithm>
#include <array>

namespace npnp::detail {

/// The ten monomials of degree two.
enum Quadratic { ww, wx, wy, wz, xx, xy, xz, yy, yz, zz };
inline constexpr int kQuadratics = 10;
inline constexpr int kQuartics = 35;

inline constexpr std::array<std::array<int, 4>, 4> kQuadraticOf{
    {{ww, wx, wy, wz}, {wx, xx, xy, xz}, {wy, xy, yy, yz}, {wz, xz, yz, zz}}};

inline constexpr std::array<std::array<int, 2>, kQuadratics> kFactorsOf{
    {{0, 0}, {0, 1}, {0, 2}, {0, 3}, {1, 1}, {1, 2}, {1, 3}, {2, 2}, {2, 3}, {3, 3}}};

/// The index, under 35, of the product of two quadratic monomials.
inline constexpr auto kQuarticOf = [] {
  std::array<std::array<int, kQuadratics>, kQuadratics> table{};
  for (int i = 0; i < kQuadratics; ++i) {
    for (int j = 0; j < kQuadratics; ++j) {
      std::array f{kFactorsOf[i][0], kFactorsOf[i][1], kFactorsOf[j][0], kFactorsOf[j][1]};
      std::sort(f.begin(), f.end());
      // The rank of a sorted multiset in the combinatorial number system.
      table[i][j] = f[0] + f[1] * (f[1] + 1) / 2 + f[2] * (f[2] + 1) * (f[2] + 2) / 6 +
                    f[3] * (f[3] + 1) * (f[3] + 2) * (f[3] + 3) / 24;
    }
  }
  return table;
}();

}  // namespace npnp::detail
