// Seeded random numbers that are the same on every platform.
#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>

namespace tellonav::sim {

/// SplitMix64. The standard distributions differ between libraries, and a seed should mean one flight everywhere.
class Random {
 public:
  /// Each stream of one seed is independent, so adding a draw in one place changes nothing elsewhere.
  explicit Random(std::uint64_t seed, std::uint64_t stream = 0) : state_(seed * 0xD1342543DE82EF95U + stream) {
    state_ = next();
  }

  std::uint64_t next() {
    std::uint64_t z = state_ += 0x9E3779B97F4A7C15U;
    z = (z ^ (z >> 30U)) * 0xBF58476D1CE4E5B9U;
    z = (z ^ (z >> 27U)) * 0x94D049BB133111EBU;
    return z ^ (z >> 31U);
  }
  int below(int count) { return static_cast<int>((next() >> 16U) % static_cast<std::uint64_t>(count)); }
  double uniform(double low, double high) { return low + (high - low) * static_cast<double>(next() >> 11U) * 0x1p-53; }
  bool chance(double probability) { return uniform(0.0, 1.0) < probability; }
  double normal(double sigma) {
    const double radius = std::sqrt(-2.0 * std::log(1.0 - uniform(0.0, 1.0)));
    return sigma * radius * std::cos(uniform(0.0, 2.0 * std::numbers::pi));
  }

 private:
  std::uint64_t state_;
};

}  // namespace tellonav::sim
