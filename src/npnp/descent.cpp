#include "npnp/descent.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>

#include "npnp/ldlt.h"
#include "npnp/newton_step.h"
#include "npnp/p3p.h"

namespace npnp::detail {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector3d;

constexpr int kMaxDescentSteps = 40;             // A guess, far above the usual three steps.
constexpr double kConvergedStepSquared = 1e-11;  // Convergence is quadratic, so the error after it is about this.
constexpr double kRidge = 1e-11;                 // Makes the cost matrix of exact data invertible.

/// The rotation of the quaternion (w, x, y, z), which need not have unit length.
[[gnu::always_inline]] inline Matrix3d rotation_of(double w, double x, double y, double z) {
  const double s = 2.0 / ((w * w + x * x) + (y * y + z * z));
  return matrix_of(1.0 - s * (y * y + z * z), s * (x * y - w * z), s * (x * z + w * y), s * (x * y + w * z),
                   1.0 - s * (x * x + z * z), s * (y * z - w * x), s * (x * z - w * y), s * (y * z + w * x),
                   1.0 - s * (x * x + y * y));
}

}  // namespace

Candidate evaluate(const Problem& problem, const Matrix3d& rotation) {
  if (!(problem.depth_at(rotation) > 0.0)) return {};
  return {rotation, problem.cost_at(rotation)};
}

Matrix3d round_to_rotation(const Matrix3d& m) {
  // For a scaled rotation this matrix is a multiple of q q'. Otherwise one power step nears its top eigenvector.
  const double scale = std::sqrt(dot9(m.data(), m.data()) * (1.0 / 3.0));
  Eigen::Matrix4d k;
  k << scale + m(0, 0) + m(1, 1) + m(2, 2), m(2, 1) - m(1, 2), m(0, 2) - m(2, 0), m(1, 0) - m(0, 1), m(2, 1) - m(1, 2),
      scale + m(0, 0) - m(1, 1) - m(2, 2), m(0, 1) + m(1, 0), m(0, 2) + m(2, 0), m(0, 2) - m(2, 0), m(0, 1) + m(1, 0),
      scale - m(0, 0) + m(1, 1) - m(2, 2), m(1, 2) + m(2, 1), m(1, 0) - m(0, 1), m(0, 2) + m(2, 0), m(1, 2) + m(2, 1),
      scale - m(0, 0) - m(1, 1) + m(2, 2);
  const int c = largest_on_diagonal(k);
  const auto q = [&](int i) {
    return (k(i, 0) * k(0, c) + k(i, 1) * k(1, c)) + (k(i, 2) * k(2, c) + k(i, 3) * k(3, c));
  };
  return rotation_of(q(0), q(1), q(2), q(3));
}

Candidate linear_start(const Problem& problem) {
  // The least cost at a fixed depth, over all 3x3 matrices. Fixing the depth also fixes the sign.
  Ldlt<9> factor;
  if (!factor.factor(problem.cost, kRidge)) return {};
  return evaluate(problem, round_to_rotation(as_matrix(factor.solve(problem.depth))));
}

std::array<Candidate, 2> planar_starts(const Problem& problem) {
  Ldlt<6> factor;
  if (!factor.factor(problem.cost.topLeftCorner<6, 6>(), kRidge)) return {};
  const Eigen::Matrix<double, 6, 1> columns = factor.solve(problem.depth.head<6>());

  // Only the part across the view is well measured. Scale it to be the corner of a rotation, and complete the
  // columns to unit length, which fixes their z up to one common sign.
  const Eigen::Matrix2d across{{columns[0], columns[3]}, {columns[1], columns[4]}};
  const Eigen::Matrix2d gram = across.transpose() * across;
  const double half_difference = 0.5 * (gram(0, 0) - gram(1, 1));
  const double radius = std::sqrt(half_difference * half_difference + gram(0, 1) * gram(0, 1));
  const double inverse_scale = 1.0 / std::sqrt(0.5 * gram.trace() + radius);
  Matrix3d r;
  r.topLeftCorner<2, 2>() = across * inverse_scale;
  r(2, 0) = std::sqrt(std::max(radius - half_difference, 0.0)) * inverse_scale;
  r(2, 1) = std::copysign(std::sqrt(std::max(radius + half_difference, 0.0)) * inverse_scale, -gram(0, 1));

  std::array<Candidate, 2> starts;
  for (Candidate& start : starts) {
    r.col(2) = r.col(0).cross(r.col(1));
    start = evaluate(problem, r);
    r.row(2) = -r.row(2);
  }
  if (starts[1].cost < starts[0].cost) std::swap(starts[0], starts[1]);
  return starts;
}

Candidate three_point_start(const Input& input, const Problem& problem) {
  std::array<const Correspondence*, 3> sample{};
  auto* next = sample.begin();
  for (const Correspondence& c : input.correspondences) {
    if (c.weight != 0.0 && next != sample.end()) *next++ = &c;
  }
  std::array<Pose, 4> poses;
  Candidate best;
  for (int i = solve_three_points(sample, poses); i-- > 0;) {
    const Candidate start =
        evaluate(problem, problem.view_R_camera * poses[i].camera_R_world * problem.scene_R_world.transpose());
    if (start.cost < best.cost) best = start;
  }
  return best.cost < 1e9 ? evaluate(problem, round_to_rotation(best.rotation)) : best;
}

Candidate descend(const Problem& problem, const Candidate& start, int& steps) {
  Candidate current = start;
  if (!std::isfinite(start.cost)) return current;
  Vector9 cost_times_r = problem.cost_times(current.rotation);
  for (int i = 0; i < kMaxDescentSteps; ++i) {
    Vector3d omega = newton_step(problem, current.rotation, cost_times_r);
    ++steps;
    for (;;) {
      const Matrix3d rotation = product3(current.rotation, rotation_of(2.0, omega.x(), omega.y(), omega.z()));
      const Vector9 product = problem.cost_times(rotation);
      const double cost = dot9(product.data(), rotation.data());
      const bool converged = !(dot3(omega.data(), omega.data()) > kConvergedStepSquared);
      const bool accepted = cost <= current.cost + 1e-15 && problem.depth_at(rotation) > 0.0;
      if (accepted) {
        current = {rotation, cost};
        cost_times_r = product;
      }
      if (converged) return current;
      if (accepted) break;
      omega *= 0.25;
    }
  }
  return current;
}

}  // namespace npnp::detail
