#include "npnp/sums.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <limits>
#include <utility>

// Everything on vectors is inlined into its caller, so none is ever passed in a way that depends on the processor.
#pragma GCC diagnostic ignored "-Wpsabi"

namespace npnp::detail {
namespace {

using Two = double __attribute__((vector_size(16)));
using Four = double __attribute__((vector_size(32)));
using Eight = double __attribute__((vector_size(64)));
using TwoWords = std::uint64_t __attribute__((vector_size(16)));
using FourWords = std::uint64_t __attribute__((vector_size(32)));
using EightWords = std::uint64_t __attribute__((vector_size(64)));

template <typename V>
constexpr std::size_t kLanes = sizeof(V) / 8;

/// Swaps the odd groups of `Width` lanes in `a` with the even groups in `b`: one stage of a transposition.
template <std::size_t Width, typename V>
[[gnu::always_inline]] inline void interleave(V& a, V& b) {
  [&]<std::size_t... I>(std::index_sequence<I...>) __attribute__((always_inline)) {
    const V even = __builtin_shufflevector(a, b, ((I & Width) == 0 ? I : kLanes<V> + I - Width)...);
    b = __builtin_shufflevector(a, b, ((I & Width) == 0 ? I + Width : kLanes<V> + I)...);
    a = even;
  }
  (std::make_index_sequence<kLanes<V>>());
}

/// Four neighbouring numbers of each lane's correspondence, from number `first` on.
template <typename V, typename At>
[[gnu::always_inline]] inline std::array<V, 4> gather(At at, std::size_t first) {
  const auto read = [&](auto& into, std::size_t lane, std::size_t offset) __attribute__((always_inline)) {
    std::memcpy(&into, reinterpret_cast<const char*>(at(lane)) + (first + offset) * sizeof(double), sizeof(into));
  };
  std::array<V, 4> v;
#pragma GCC unroll 4
  for (std::size_t i = 0; i < 4; ++i) {
    if constexpr (kLanes<V> == 2) {
      read(v[i], i % 2, i / 2 * 2);
    } else if constexpr (kLanes<V> == 4) {
      Two low;
      Two high;
      read(low, i % 2, i / 2 * 2);
      read(high, i % 2 + 2, i / 2 * 2);
      v[i] = __builtin_shufflevector(low, high, 0, 1, 2, 3);
    } else {
      Four low;
      Four high;
      read(low, i, 0);
      read(high, i + 4, 0);
      v[i] = __builtin_shufflevector(low, high, 0, 1, 2, 3, 4, 5, 6, 7);
    }
  }
  if constexpr (kLanes<V> == 8) {
    interleave<2>(v[0], v[2]);
    interleave<2>(v[1], v[3]);
  }
  interleave<1>(v[0], v[1]);
  interleave<1>(v[2], v[3]);
  return v;
}

/// Lane i of the result is the sum of the lanes of vectors[i], for the first `Count` of them.
template <std::size_t Count, typename V>
[[gnu::always_inline]] inline V fold(const V* vectors) {
  if constexpr (Count == 1) {
    return *vectors;
  } else {
    V a = fold<Count / 2>(vectors);
    V b = fold<Count / 2>(vectors + Count / 2);
    interleave<Count / 2>(a, b);
    return a + b;
  }
}

/// The sum of each vector's lanes.
template <typename V, std::size_t N>
[[gnu::always_inline]] inline std::array<double, N> totals(const std::array<V, N>& vectors) {
  if constexpr (kLanes<V> == 1) {
    return vectors;
  } else {
    static_assert(N % kLanes<V> == 0);
    std::array<double, N> sums;
    for (std::size_t i = 0; i < N; i += kLanes<V>) {
      const V folded = fold<kLanes<V>>(&vectors[i]);
      std::memcpy(&sums[i], &folded, sizeof(V));
    }
    return sums;
  }
}

/// Remembers whether any number that it was shown was under a bound. It works on the numbers' bits, which are in the
/// same order, because GCC splits a comparison of eight lanes into single ones.
template <typename V>
class Watch {
 public:
  /// `least` is not negative. Negative zero counts as under zero, and a NaN may count either way.
  [[gnu::always_inline]] void require(const V& lanes, double least) {
    const auto bits = reinterpret_cast<Bits>(lanes);
    signs_ |= bits | (bits - std::bit_cast<std::uint64_t>(least));
  }
  /// Only for numbers that are also required to be positive, and then no NaN passes.
  [[gnu::always_inline]] void require_finite(const V& lanes) {
    signs_ |= std::bit_cast<std::uint64_t>(std::numeric_limits<double>::max()) - reinterpret_cast<Bits>(lanes);
  }
  [[gnu::always_inline]] bool all_held() const {
    std::uint64_t signs = 0;
    for (std::size_t i = 0; i < kLanes<V>; ++i) signs |= signs_[i];
    return signs >> 63U == 0;
  }

 private:
  using Bits = std::conditional_t<kLanes<V> == 2, TwoWords, std::conditional_t<kLanes<V> == 4, FourWords, EightWords>>;
  Bits signs_{};
};

template <>
class Watch<double> {
 public:
  void require(double number, double least) { all_held_ = all_held_ && number >= least; }
  void require_finite(double number) { all_held_ = all_held_ && number <= std::numeric_limits<double>::max(); }
  bool all_held() const { return all_held_; }

 private:
  bool all_held_ = true;
};

template <typename V>
struct Three {
  V x;
  V y;
  V z;

  [[gnu::always_inline]] Three times(const Eigen::Matrix3d& m) const {
    return {m(0, 0) * x + m(0, 1) * y + m(0, 2) * z, m(1, 0) * x + m(1, 1) * y + m(1, 2) * z,
            m(2, 0) * x + m(2, 1) * y + m(2, 2) * z};
  }
  [[gnu::always_inline]] Three minus(const Eigen::Vector3d& v) const { return {x - v.x(), y - v.y(), z - v.z()}; }
};

/// The next few correspondences that count. Lanes beyond the last repeat one, with no weight.
template <typename V>
struct Batch {
  [[gnu::always_inline]] bool load(const Input& input, const Correspondence*& next) {
    const Correspondence* end = input.correspondences.data() + input.correspondences.size();
    if (is_full_at(next, end)) {
      take([&](std::size_t i) { return next + i; });
      count = kLanes<V>;
      next += kLanes<V>;
    } else {
      std::array<const Correspondence*, kLanes<V>> c{};
      for (count = 0; count < kLanes<V> && next != end; ++next) {
        c[count] = next;
        count += static_cast<std::size_t>(next->weight != 0.0);
      }
      if (count == 0) return false;
      take([&](std::size_t i) { return c[i < count ? i : 0]; });
      if constexpr (kLanes<V> != 1) {
        static constexpr std::array<double, 16> kOnesThenZeros{1, 1, 1, 1, 1, 1, 1, 1};
        V mask;
        std::memcpy(&mask, &kOnesThenZeros[8 - count], sizeof(V));
        weight *= mask;
      }
    }
    ray_square = ray.x * ray.x + ray.y * ray.y + ray.z * ray.z;
    if (input.viewpoint) {
      const Three<V> d = point.minus(*input.viewpoint);
      weight /= d.x * d.x + d.y * d.y + d.z * d.z;
    }
    return true;
  }

  [[gnu::always_inline]] static bool is_full_at(const Correspondence* next, const Correspondence* end) {
    if (static_cast<std::size_t>(end - next) < kLanes<V>) return false;
#pragma GCC unroll 8
    for (std::size_t i = 0; i < kLanes<V>; ++i) {
      // As an integer, which leaves the vector unit free.
      if (std::bit_cast<std::uint64_t>(next[i].weight) << 1U == 0) return false;
    }
    return true;
  }

  template <typename At>
  [[gnu::always_inline]] void take(At at) {
    if constexpr (kLanes<V> == 1) {
      const Correspondence& c = *at(0);
      point = {c.point.x(), c.point.y(), c.point.z()};
      ray = {c.ray.x(), c.ray.y(), c.ray.z()};
      weight = c.weight;
    } else {
      static_assert(sizeof(Correspondence) == 7 * sizeof(double));
      const auto [x, y, z, ray_x] = gather<V>(at, 0);
      const std::array<V, 4> rest = gather<V>(at, 3);
      point = {x, y, z};
      ray = {ray_x, rest[1], rest[2]};
      weight = rest[3];
    }
  }

  [[gnu::always_inline]] Tally tally() const { return {static_cast<int>(counted), watch.all_held()}; }

  /// One over each ray's length. It also adds to the tally.
  [[gnu::always_inline]] V measure() {
    counted += count;
    V length{};
    if constexpr (kLanes<V> == 1) {
      length = std::sqrt(ray_square);
    } else {
      for (std::size_t i = 0; i < kLanes<V>; ++i) length[i] = std::sqrt(ray_square[i]);
    }
    watch.require(weight, 0.0);
    watch.require(ray_square, std::numeric_limits<double>::min());
    watch.require_finite(ray_square);
    return 1.0 / length;
  }

  std::size_t count;
  Three<V> point;
  Three<V> ray;
  V ray_square;
  V weight;
  std::size_t counted = 0;
  Watch<V> watch;
};

/// Asks for the batch that lies a page on, so that it comes from memory during the arithmetic.
template <typename V>
[[gnu::always_inline]] inline void fetch_ahead(const Correspondence* next) {
  const std::uintptr_t ahead = reinterpret_cast<std::uintptr_t>(next) + 4096;
#pragma GCC unroll 7
  for (std::size_t i = 0; i < kLanes<V> * sizeof(Correspondence); i += 64)
    __builtin_prefetch(reinterpret_cast<const void*>(ahead + i));  // NOLINT: an integer, since it may lie past the end.
}

struct SumExtent {
  template <typename V>
  [[gnu::always_inline]] static Extent run(const Input& input, const Eigen::Vector3d& origin) {
    std::array<V, kLanes<V> == 1 ? 13 : 16> sums{};
    Batch<V> b;
    for (const Correspondence* next = input.correspondences.data(); b.load(input, next);) {
      const V per_length = b.weight * b.measure();
      const auto [x, y, z] = b.point.minus(origin);
      const V& w = b.weight;
      const Three<V> p{w * x, w * y, w * z};
      const std::array<V, 13> terms{w,
                                    p.x,
                                    p.y,
                                    p.z,
                                    p.x * x,
                                    p.x * y,
                                    p.x * z,
                                    p.y * y,
                                    p.y * z,
                                    p.z * z,
                                    per_length * b.ray.x,
                                    per_length * b.ray.y,
                                    per_length * b.ray.z};
#pragma GCC unroll 13
      for (std::size_t i = 0; i < terms.size(); ++i) sums[i] += terms[i];
    }
    const auto s = totals(sums);
    return {b.tally(), s[0], Eigen::Vector3d(&s[1]), Packed(&s[4]), Eigen::Vector3d(&s[10])};
  }
};

struct SumProducts {
  template <typename V>
  [[gnu::always_inline]] static Products run(const Input& input, const Eigen::Vector3d& centroid,
                                             const Eigen::Matrix3d& to_scene, const Eigen::Matrix3d& view_R_camera) {
    // A block's factors are made first, so that each sum can then stay in a register.
    constexpr std::size_t kBlock = kLanes<V> == 8 ? 8 : 16;  // The fastest that were tried.
    std::array<Factors<V>, kBlock> factors;
    std::array<V, 72> sums;
    Batch<V> b;
    const Correspondence* next = input.correspondences.data();
    for (std::size_t size = kBlock, block = 0; size == kBlock; ++block) {
      for (size = 0; size < kBlock && b.load(input, next); ++size) {
        if constexpr (kLanes<V> >= 4) fetch_ahead<V>(next);
        const V inverse = b.measure();
        const Three<V> ray = b.ray.times(view_R_camera);
        const Three<V> v{ray.x * inverse, ray.y * inverse, ray.z * inverse};
        factors[size] = {b.point.minus(centroid).times(to_scene), {v.x, v.y, v.z}, b.weight};
      }
      const std::span<const Factors<V>> made(factors.data(), size);
      for (int axis = 0; axis < 3; ++axis) {
        V* const of_axis = &sums[24 * axis];
        if constexpr (kLanes<V> == 8) {  // Only AVX-512 has the registers for all at once.
          add<0, 24>(made, axis, block == 0, of_axis);
        } else {
          add<0, 10>(made, axis, block == 0, of_axis);
          add<10, 20>(made, axis, block == 0, of_axis);
          add<20, 24>(made, axis, block == 0, of_axis);
        }
      }
    }
    const std::array<double, 72> s = totals(sums);
    Products products;
    products.tally = b.tally();
    for (int column = 0; column < 10; ++column) {
      const auto square = [&](int axis) { return s[24 * axis + column]; };
      const auto mixed = [&](int axis) { return -s[24 * axis + 10 + column]; };
      // Sums of squares on the diagonal: 1 - z^2 would cancel in a narrow view.
      const std::array q{square(1) + square(2), mixed(0), mixed(2),
                         square(0) + square(2), mixed(1), square(0) + square(1)};
      for (int row = 0; row < 6; ++row) products.q(row, column) = q[row];
      for (int row = 0; row < 3 && column < 4; ++row) products.v(row, column) = s[24 * row + 20 + column];
    }
    return products;
  }

  template <typename V>
  struct Factors {
    Three<V> p;
    std::array<V, 3> v;
    V weight;
  };

  /// An axis has 24 weighted sums. With u the ray's part along it, ten are of u^2 times 1, p and p p'. Ten are of u
  /// times the next axis's part, times the same. Four are of u times 1 and p. This adds to those from `First` to `End`.
  template <int First, int End, typename V>
  [[gnu::always_inline]] static void add(std::span<const Factors<V>> factors, int axis, bool is_first, V* of_axis) {
    std::array<V, 24> sums;
#pragma GCC unroll 24
    for (int i = First; i < End; ++i) sums[i] = is_first ? V{} : of_axis[i];
    for (const Factors<V>& f : factors) {
      const auto [x, y, z] = f.p;
      const V u = f.weight * f.v[axis];
      const std::array<V, 3> lefts{u * f.v[axis], u * f.v[axis == 2 ? 0 : axis + 1], u};
#pragma GCC unroll 3
      for (int first = First; first < End; first += 10) {
        const V q = lefts[first / 10];
        const Three<V> p{q * x, q * y, q * z};
        const std::array<V, 10> terms{q, p.x, p.y, p.z, p.x * x, p.x * y, p.x * z, p.y * y, p.y * z, p.z * z};
#pragma GCC unroll 10
        for (int i = 0; i < 10; ++i) {
          if (first + i < End) sums[first + i] += terms[i];
        }
      }
    }
#pragma GCC unroll 24
    for (int i = First; i < End; ++i) of_axis[i] = sums[i];
  }
};

struct SumResiduals {
  template <typename V>
  [[gnu::always_inline]] static Residuals run(const Input& input, const Eigen::Vector3d& centroid,
                                              const Eigen::Matrix3d& camera_R_world,
                                              const Eigen::Vector3d& centroid_in_camera) {
    V cost{};
    Watch<V> depths;
    Batch<V> b;
    for (const Correspondence* next = input.correspondences.data(); b.load(input, next);) {
      const auto [x, y, z] = b.point.minus(centroid).times(camera_R_world).minus(-centroid_in_camera);
      const Three<V> off{y * b.ray.z - z * b.ray.y, z * b.ray.x - x * b.ray.z, x * b.ray.y - y * b.ray.x};
      cost += b.weight * (off.x * off.x + off.y * off.y + off.z * off.z) / b.ray_square;
      depths.require(x * b.ray.x + y * b.ray.y + z * b.ray.z, std::numeric_limits<double>::denorm_min());
    }
    return {totals(std::array<V, kLanes<V>>{cost})[0], depths.all_held()};
  }
};

#ifdef __x86_64__
template <typename Pass, typename... Arguments>
[[gnu::target("avx2,fma")]] auto in_fours(const Input& input, const Arguments&... arguments) {
  return Pass::template run<Four>(input, arguments...);
}

template <typename Pass, typename... Arguments>
[[gnu::target("avx512f,avx512dq,avx512vl,fma")]] auto in_eights(const Input& input, const Arguments&... arguments) {
  return Pass::template run<Eight>(input, arguments...);
}
#endif

template <typename Pass, typename... Arguments>
auto in_lanes(const Input& input, const Arguments&... arguments) {
#ifdef __x86_64__
  if (input.lanes == 8) return in_eights<Pass>(input, arguments...);
  if (input.lanes == 4) return in_fours<Pass>(input, arguments...);
#endif
#if defined(__x86_64__) || defined(__aarch64__)
  if (input.lanes == 2) return Pass::template run<Two>(input, arguments...);
#endif
  return Pass::template run<double>(input, arguments...);
}

}  // namespace

int widest_lanes() {
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl")) return 8;
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? 4 : 2;
#elif defined(__aarch64__)
  return 2;
#else
  return 1;
#endif
}

Extent sum_extent(const Input& input, const Eigen::Vector3d& origin) { return in_lanes<SumExtent>(input, origin); }

Products sum_products(const Input& input, const Eigen::Vector3d& centroid, const Eigen::Matrix3d& to_scene,
                      const Eigen::Matrix3d& view_R_camera) {
  return in_lanes<SumProducts>(input, centroid, to_scene, view_R_camera);
}

Residuals sum_residuals(const Input& input, const Eigen::Vector3d& centroid, const Eigen::Matrix3d& camera_R_world,
                        const Eigen::Vector3d& centroid_in_camera) {
  return in_lanes<SumResiduals>(input, centroid, camera_R_world, centroid_in_camera);
}

}  // namespace npnp::detail
