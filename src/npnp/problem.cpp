#include "npnp/problem.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <limits>

namespace npnp::detail {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector3d;

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
constexpr double kThinnest = 1e-12;  // Squared ratio of extents under which a direction counts as absent.

template <typename Six>
Matrix3d unpack(const Six& s) {
  return matrix_of(s[0], s[1], s[2], s[1], s[3], s[4], s[2], s[4], s[5]);
}

Matrix3d adjugate(const Matrix3d& symmetric) {
  const Matrix3d& m = symmetric;
  return unpack(std::array{m(1, 1) * m(2, 2) - m(2, 1) * m(2, 1), m(2, 0) * m(2, 1) - m(1, 0) * m(2, 2),
                           m(1, 0) * m(2, 1) - m(2, 0) * m(1, 1), m(0, 0) * m(2, 2) - m(2, 0) * m(2, 0),
                           m(1, 0) * m(2, 0) - m(0, 0) * m(2, 1), m(0, 0) * m(1, 1) - m(1, 0) * m(1, 0)});
}

/// a' * v.
Vector3d transposed_times(const Matrix3d& a, const double* v) {
  return {dot3(&a(0, 0), v), dot3(&a(0, 1), v), dot3(&a(0, 2), v)};
}

/// A rotation that takes `direction` to +z.
Matrix3d rotation_to_z(const Vector3d& direction) {
  const double x = direction.x();
  const double y = direction.y();
  const double z = direction.z();
  const double square = x * x + y * y + z * z;
  const bool is_near_y = y * y >= 0.81 * square;
  const double per_length = 1.0 / std::sqrt(square);
  const double other = is_near_y ? y : z;
  const double per_across = 1.0 / std::sqrt(x * x + other * other);
  const Vector3d w(x * per_length, y * per_length, z * per_length);
  const Vector3d u(other * per_across, is_near_y ? -x * per_across : 0.0, is_near_y ? 0.0 : -x * per_across);
  return matrix_of(u[0], u[1], u[2], w[1] * u[2] - w[2] * u[1], w[2] * u[0] - w[0] * u[2], w[0] * u[1] - w[1] * u[0],
                   w[0], w[1], w[2]);
}

/// The first pass: chooses the scene and view frames, in which the second pass loses no digits.
Degeneracy choose_frames(const Input& input, Problem& problem) {
  const auto first = std::find_if(input.correspondences.begin(), input.correspondences.end(),
                                  [](const Correspondence& c) { return c.weight != 0.0; });
  if (first == input.correspondences.end()) return Degeneracy::too_few_points;
  const Vector3d& origin = first->point;
  const Extent extent = sum_extent(input, origin);
  if (!extent.tally.is_valid) return Degeneracy::invalid_number;
  if (extent.tally.count < 3) return Degeneracy::too_few_points;

  const double per_weight = 1.0 / extent.weight;
  const Vector3d mean = extent.points * per_weight;
  const Matrix3d squares = unpack(extent.squares);
  const Matrix3d covariance = matrix_from([&](int i, int j) { return squares(i, j) * per_weight - mean[i] * mean[j]; });
  const double variance = covariance.trace();
  problem.centroid = origin + mean;
  if (!std::isfinite(extent.weight * variance)) return Degeneracy::invalid_number;
  if (variance <= 1e-28 * origin.squaredNorm() + 1e-200) return Degeneracy::coincident_points;
  problem.radius = std::sqrt(variance);
  const double per_variance = 1.0 / variance;
  const Matrix3d scatter = matrix_from([&](int i, int j) { return covariance(i, j) * per_variance; });

  // The adjugate's dominant eigenvector is the scatter's weakest: the normal of the best plane.
  const Matrix3d cofactors = adjugate(scatter);
  const double area = cofactors.trace();
  if (area < kThinnest) return Degeneracy::collinear_points;
  const Vector3d normal = transposed_times(cofactors, &cofactors(0, largest_on_diagonal(cofactors)));
  problem.scene_R_world = rotation_to_z(transposed_times(cofactors, normal.data()));
  problem.relief = dot3(scatter.data(), cofactors.data()) / (area * area);

  const Vector3d ray_sum = extent.rays * per_weight;
  problem.view_R_camera = ray_sum.squaredNorm() > kThinnest ? rotation_to_z(ray_sum) : Matrix3d::Identity();
  return Degeneracy::none;
}

/// The second pass. Frames that were chosen from other points or weights may not suit, and then it gives nothing.
std::optional<Degeneracy> reduce_in_frames(const Input& input, Problem& problem, bool frames_are_own) {
  Products means =
      sum_products(input, problem.centroid, problem.scene_R_world * (1.0 / problem.radius), problem.view_R_camera);
  const auto halved_trace = [&](int column) {
    return 0.5 * (means.q(0, column) + means.q(3, column) + means.q(5, column));
  };
  const double weight = halved_trace(0);
  means.q *= 1.0 / weight;
  means.v *= 1.0 / weight;
  const double square = halved_trace(4) + halved_trace(7) + halved_trace(9);
  const double variance = square - Vector3d(halved_trace(1), halved_trace(2), halved_trace(3)).squaredNorm();
  if (!frames_are_own && !(means.tally.is_valid && variance > 0.3 && square < 3.0)) return std::nullopt;
  problem.weight = weight;
  problem.count = means.tally.count;
  problem.spread = weight * variance * problem.radius * problem.radius;
  problem.rounding = (256.0 + 4.0 * problem.count) * kEpsilon * square / variance;

  const Matrix3d a = unpack(&means.q(0, 0));
  const Matrix3d a_cofactors = adjugate(a);
  const double determinant = dot3(a.data(), a_cofactors.data());
  if (!(determinant > 1e-14)) return Degeneracy::parallel_rays;
  const double scale = -1.0 / determinant;
  const Matrix3d minus_inverse = matrix_from([&](int i, int j) { return a_cofactors(i, j) * scale; });
  problem.rounding *= a.diagonal().prod() / determinant;  // The condition of `a` once its diagonal is scaled to one.

  const double per_variance = 1.0 / variance;
  unrolled<3>([&](auto j) {
    const Matrix3d shift = product3(minus_inverse, unpack(&means.q(0, 1 + j)));
    unrolled<3>([&](auto index) {
      const int i = index;
      for (int row = 0; row < 3; ++row) problem.translation(row, 3 * j + i) = shift(row, i);
      problem.depth[3 * j + i] = means.v(i, 1 + j) + dot3(&shift(0, i), means.v.data());
    });
    unrolled<3 - j>([&](auto further) {
      constexpr int kJ = decltype(j)::value;
      constexpr int kK = kJ + further;
      const Matrix3d by_p = unpack(&means.q(0, 1 + kK));
      const Matrix3d by_pp = unpack(&means.q(0, 4 + kJ * (5 - kJ) / 2 + kK));
#pragma GCC unroll 9
      for (int entry = 0; entry < 9; ++entry) {
        const int row = entry % 3;
        const int column = entry / 3;
        if (kK == kJ && row < column) continue;
        problem.cost(3 * kK + row, 3 * kJ + column) = problem.cost(3 * kJ + column, 3 * kK + row) =
            (by_pp(row, column) + dot3(&by_p(0, row), &shift(0, column))) * per_variance;
      }
    });
  });
  return Degeneracy::none;
}

Degeneracy reduce_afresh(const Input& input, Problem& problem) {
  if (const Degeneracy found = choose_frames(input, problem); found != Degeneracy::none) return found;
  return reduce_in_frames(input, problem, true).value_or(Degeneracy::invalid_number);
}

}  // namespace

Vector9 Problem::cost_times(const Matrix3d& rotation) const { return combine9(cost, rotation.data()); }

Degeneracy reduce_again(const Input& input, Problem& problem) {
  if (reduce_in_frames(input, problem, false) == Degeneracy::none) return Degeneracy::none;
  return reduce_afresh(input, problem);
}

Degeneracy reduce(const Input& input, Problem& problem) {
  constexpr std::size_t kSample = 48;  // A guess: enough points to choose well-conditioned frames.
  if (const std::size_t size = input.correspondences.size(); size >= 4 * kSample) {
    const Input sample{input.correspondences.subspan((size - kSample) / 2, kSample), input.viewpoint, input.lanes};
    if (choose_frames(sample, problem) == Degeneracy::none) return reduce_again(input, problem);
  }
  return reduce_afresh(input, problem);
}

Eigen::Vector3d camera_centre(const Problem& problem, const Eigen::Matrix3d& rotation) {
  const Vector3d shift = problem.radius * problem.translation.lazyProduct(as_vector(rotation));
  return problem.centroid - problem.scene_R_world.transpose() * (rotation.transpose() * shift);
}

Placed place(const Input& input, const Problem& problem, const Eigen::Matrix3d& rotation, double retreat) {
  Vector3d shift = combine9(problem.translation, rotation.data());
  shift.z() += retreat;
  Placed placed{product3(product3(problem.view_R_camera.transpose(), rotation), problem.scene_R_world),
                problem.radius * transposed_times(problem.view_R_camera, shift.data())};
  const Residuals residuals = sum_residuals(input, problem.centroid, placed.camera_R_world, placed.centroid_in_camera);
  placed.cost = residuals.cost;
  placed.all_in_front = residuals.all_in_front;
  return placed;
}

}  // namespace npnp::detail
