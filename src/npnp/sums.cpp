#include "npnp/sums.h"

#include <cmath>
#include <cstring>
#include <limits>

// Everything on vectors is inlined into its caller, so none is ever passed in a way that depends on the processor.
#pragma GCC diagnostic ignored "-Wpsabi"

namespace npnp::detail {
namespace {

using Two = double __attribute__((vector_size(16)));
using Four = double __attribute__((vector_size(32)));

template <typename V>
constexpr std::size_t kLanes = sizeof(V) / 8;

/// Two neighbouring numbers of each lane's correspondence, from byte `offset` on.
template <typename V, typename At>
[[gnu::always_inline]] inline void gather(At at, std::size_t offset, V& first, V& second) {
  std::array<Two, kLanes<V>> pairs;
  for (std::size_t i = 0; i < kLanes<V>; ++i)
    std::memcpy(&pairs[i], reinterpret_cast<const char*>(at(i)) + offset, sizeof(Two));
  if constexpr (kLanes<V> == 2) {
    first = __builtin_shufflevector(pairs[0], pairs[1], 0, 2);
    second = __builtin_shufflevector(pairs[0], pairs[1], 1, 3);
  } else {
    const Four even = __builtin_shufflevector(pairs[0], pairs[2], 0, 1, 2, 3);
    const Four odd = __builtin_shufflevector(pairs[1], pairs[3], 0, 1, 2, 3);
    first = __builtin_shufflevector(even, odd, 0, 4, 2, 6);
    second = __builtin_shufflevector(even, odd, 1, 5, 3, 7);
  }
}

template <typename V>
[[gnu::always_inline]] inline double total(const V& lanes) {
  if constexpr (kLanes<V> == 4) {
    return total(__builtin_shufflevector(lanes, lanes, 0, 1) + __builtin_shufflevector(lanes, lanes, 2, 3));
  } else if constexpr (kLanes<V> == 2) {
    return lanes[0] + lanes[1];
  } else {
    return lanes;
  }
}

template <typename V>
[[gnu::always_inline]] inline bool has_zero(const V& lanes) {
  return total(lanes == 0.0 ? V{} + 1.0 : V{}) > 0.0;
}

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
    bool is_plain = static_cast<std::size_t>(end - next) >= kLanes<V>;
    if (is_plain) {
      take([&](std::size_t i) { return next + i; });
      is_plain = !has_zero(weight);
    }
    if (is_plain) {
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
      if constexpr (kLanes < V >> 1) {
        V place{};
        for (std::size_t i = 0; i < kLanes<V>; ++i) place[i] = static_cast<double>(i);
        weight = place < static_cast<double>(count) ? weight : V{};
      }
    }
    ray_square = ray.x * ray.x + ray.y * ray.y + ray.z * ray.z;
    if (input.viewpoint) {
      const Three<V> d = point.minus(*input.viewpoint);
      weight /= d.x * d.x + d.y * d.y + d.z * d.z;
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
      gather(at, 0, point.x, point.y);
      gather(at, 2 * sizeof(double), point.z, ray.x);
      gather(at, 4 * sizeof(double), ray.y, ray.z);
      gather(at, 5 * sizeof(double), ray.z, weight);
    }
  }

  [[gnu::always_inline]] Tally tally() const { return {static_cast<int>(counted), total(flaws) == 0.0}; }

  /// Makes the rays of unit length, and adds to the tally.
  [[gnu::always_inline]] void normalise() {
    counted += count;
    flaws += weight >= 0.0 && ray_square >= std::numeric_limits<double>::min() ? 0.0 * ray_square : V{} + 1.0;
    V length{};
    if constexpr (kLanes<V> == 1) {
      length = std::sqrt(ray_square);
    } else {
      for (std::size_t i = 0; i < kLanes<V>; ++i) length[i] = std::sqrt(ray_square[i]);
    }
    const V inverse = 1.0 / length;
    ray = {ray.x * inverse, ray.y * inverse, ray.z * inverse};
  }

  std::size_t count;
  Three<V> point;
  Three<V> ray;
  V ray_square;
  V weight;
  std::size_t counted;
  V flaws;
};

struct SumExtent {
  template <typename V>
  [[gnu::always_inline]] static Extent run(const Input& input, const Eigen::Vector3d& origin) {
    std::array<V, 13> sums{};
    Batch<V> b{};
    for (const Correspondence* next = input.correspondences.data(); b.load(input, next);) {
      b.normalise();
      const auto [x, y, z] = b.point.minus(origin);
      const V& w = b.weight;
      const Three<V> p{w * x, w * y, w * z};
      const std::array<V, 13> terms{w,       p.x,     p.y,     p.z,         p.x * x,     p.x * y,    p.x * z,
                                    p.y * y, p.y * z, p.z * z, w * b.ray.x, w * b.ray.y, w * b.ray.z};
#pragma GCC unroll 13
      for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += terms[i];
    }
    std::array<double, 13> s{};
    for (std::size_t i = 0; i < sums.size(); ++i) s[i] = total(sums[i]);
    return {b.tally(), s[0], Eigen::Vector3d(&s[1]), Packed(&s[4]), Eigen::Vector3d(&s[10])};
  }
};

struct SumProducts {
  template <typename V>
  [[gnu::always_inline]] static Products run(const Input& input, const Eigen::Vector3d& centroid,
                                             const Eigen::Matrix3d& to_scene, const Eigen::Matrix3d& view_R_camera) {
    // A block's factors are made first, so that each sum can then stay in a register.
    constexpr std::size_t kBlock = 16;
    std::array<std::array<V, 9>, kBlock> lefts;
    std::array<std::array<V, 9>, kBlock> rights;
    std::array<std::array<V, 10>, 9> sums;
    Batch<V> b{};
    const Correspondence* next = input.correspondences.data();
    for (std::size_t size = kBlock, block = 0; size == kBlock; ++block) {
      for (size = 0; size < kBlock && b.load(input, next); ++size) {
        b.normalise();
        const auto [x, y, z] = b.point.minus(centroid).times(to_scene);
        const Three<V> v = b.ray.times(view_R_camera);
        const Three<V> w{b.weight * v.x, b.weight * v.y, b.weight * v.z};
        const Three<V> vv{w.x * v.x, w.y * v.y, w.z * v.z};
        // Sums of squares on the diagonal: 1 - z^2 would cancel in a narrow view.
        lefts[size] = {vv.y + vv.z, -w.x * v.y, -w.x * v.z, vv.x + vv.z, -w.y * v.z, vv.x + vv.y, w.x, w.y, w.z};
        rights[size] = {x, y, z, x * x, x * y, x * z, y * y, y * z, z * z};
      }
      for (int row = 0; row < 6; ++row) add_row<10>(lefts, rights, size, row, block == 0, sums[row]);
      for (int row = 6; row < 9; ++row) add_row<4>(lefts, rights, size, row, block == 0, sums[row]);
    }
    Products products;
    products.tally = b.tally();
    for (int column = 0; column < 10; ++column) {
      for (int row = 0; row < 6; ++row) products.q(row, column) = total(sums[row][column]);
      for (int row = 0; row < 3 && column < 4; ++row) products.v(row, column) = total(sums[6 + row][column]);
    }
    return products;
  }

  template <int Columns, typename Factors, typename V>
  [[gnu::always_inline]] static void add_row(const Factors& lefts, const Factors& rights, std::size_t size, int left,
                                             bool is_first, std::array<V, 10>& row) {
    std::array<V, Columns> sums;
#pragma GCC unroll 10
    for (int column = 0; column < Columns; ++column) sums[column] = is_first ? V{} : row[column];
    for (std::size_t i = 0; i < size; ++i) {
      sums[0] += lefts[i][left];
#pragma GCC unroll 10
      for (int column = 1; column < Columns; ++column) sums[column] += lefts[i][left] * rights[i][column - 1];
    }
#pragma GCC unroll 10
    for (int column = 0; column < Columns; ++column) row[column] = sums[column];
  }
};

struct SumResiduals {
  template <typename V>
  [[gnu::always_inline]] static Residuals run(const Input& input, const Eigen::Vector3d& centroid,
                                              const Eigen::Matrix3d& camera_R_world,
                                              const Eigen::Vector3d& centroid_in_camera) {
    V cost{};
    V behind{};
    Batch<V> b{};
    for (const Correspondence* next = input.correspondences.data(); b.load(input, next);) {
      const auto [x, y, z] = b.point.minus(centroid).times(camera_R_world).minus(-centroid_in_camera);
      const Three<V> off{y * b.ray.z - z * b.ray.y, z * b.ray.x - x * b.ray.z, x * b.ray.y - y * b.ray.x};
      cost += b.weight * (off.x * off.x + off.y * off.y + off.z * off.z) / b.ray_square;
      behind = x * b.ray.x + y * b.ray.y + z * b.ray.z > 0.0 ? behind : V{} + 1.0;
    }
    return {total(cost), total(behind) == 0.0};
  }
};

#ifdef __x86_64__
template <typename Pass, typename... Arguments>
[[gnu::target("avx2,fma")]] auto in_fours(const Input& input, const Arguments&... arguments) {
  return Pass::template run<Four>(input, arguments...);
}
#endif

template <typename Pass, typename... Arguments>
auto in_lanes(const Input& input, const Arguments&... arguments) {
#ifdef __x86_64__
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
