// The perspective-three-point problem (P3P).
// With depths d, u d and v d, the law of cosines gives two quadratics in u and v. Their difference is linear in u,
// which leaves a quartic in v (Grunert, 1841).
#include "npnp/p3p.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>

namespace npnp::detail {
namespace {

Polynomial times(const Polynomial& a, const Polynomial& b) {
  Polynomial product = Polynomial::Zero();
  for (int i = 0; i < 5; ++i) {
    for (int j = 0; i + j < 5; ++j) product[i + j] += a[i] * b[j];
  }
  return product;
}

double value_at(const Polynomial& p, double x) { return p[0] + x * (p[1] + x * (p[2] + x * (p[3] + x * p[4]))); }

/// Of x^3 + a x^2 + b x + c.
double largest_cubic_root(double a, double b, double c) {
  const double p = (a * a - 3.0 * b) / 9.0;
  const double q = (a * (2.0 * a * a - 9.0 * b) + 27.0 * c) / 54.0;
  if (q * q < p * p * p) return 2.0 * std::sqrt(p) * std::cos(std::acos(-q / (p * std::sqrt(p))) / 3.0) - a / 3.0;
  const double root = -std::cbrt(q + std::copysign(std::sqrt(q * q - p * p * p), q));
  return root + (root != 0.0 ? p / root : 0.0) - a / 3.0;
}

/// By Ferrari's split into two quadratics, then Newton's method.
int real_roots(const Polynomial& quartic, std::array<double, 4>& roots) {
  const Polynomial k = quartic / quartic[4];
  const double shift = 0.25 * k[3];
  const double p = k[2] - 6.0 * shift * shift;
  const double q = k[1] + shift * (8.0 * shift * shift - 2.0 * k[2]);
  const double r = value_at(k, -shift);
  const double m = largest_cubic_root(p, 0.25 * p * p - r, -0.125 * q * q);
  if (!(m > 0.0)) return 0;
  const Polynomial slope = derivative_of_monic(k);
  int count = 0;
  for (const double s : {std::sqrt(2.0 * m), -std::sqrt(2.0 * m)}) {
    const double discriminant = -2.0 * (p + m + q / s);
    if (!(discriminant >= 0.0)) continue;
    for (const double side : {0.5, -0.5}) {
      double x = 0.5 * s + side * std::sqrt(discriminant) - shift;
      for (int step = 0; step < 2; ++step) x -= value_at(k, x) / value_at(slope, x);
      roots[count++] = x;
    }
  }
  return count;
}

Eigen::Matrix3d frame_of_triangle(const Eigen::Vector3d& first_side, const Eigen::Vector3d& second_side) {
  Eigen::Matrix3d frame;
  frame.col(0) = first_side.normalized();
  frame.col(2) = first_side.cross(second_side).normalized();
  frame.col(1) = frame.col(2).cross(frame.col(0));
  return frame;
}

}  // namespace

int solve_three_points(const std::array<const Correspondence*, 3>& sample, std::array<Pose, 4>& poses) {
  const std::array<Eigen::Vector3d, 3> rays{sample[0]->ray.normalized(), sample[1]->ray.normalized(),
                                            sample[2]->ray.normalized()};
  const Eigen::Vector3d side01 = sample[1]->point - sample[0]->point;
  const Eigen::Vector3d side02 = sample[2]->point - sample[0]->point;
  if (!(side01.cross(side02).squaredNorm() > 1e-8 * side01.squaredNorm() * side02.squaredNorm())) return 0;

  // 1 / d^2 as a polynomial in v, and u as a ratio of two.
  const Polynomial inverse_square = Polynomial(1.0, -2.0 * rays[0].dot(rays[2]), 1.0, 0.0, 0.0) / side02.squaredNorm();
  const double cosine01 = rays[0].dot(rays[1]);
  const Polynomial over =
      Polynomial(-1.0, 0.0, 1.0, 0.0, 0.0) - ((side02 - side01).squaredNorm() - side01.squaredNorm()) * inverse_square;
  const Polynomial under(-2.0 * cosine01, 2.0 * rays[1].dot(rays[2]), 0.0, 0.0, 0.0);
  const Polynomial quartic = times(over, over - 2.0 * cosine01 * under) +
                             times(times(under, under), Polynomial::Unit(0) - side01.squaredNorm() * inverse_square);

  std::array<double, 4> roots{};
  const int root_count = real_roots(quartic, roots);
  const Eigen::Matrix3d triangle_R_world = frame_of_triangle(side01, side02).transpose();
  int count = 0;
  for (int i = 0; i < root_count; ++i) {
    const double v = roots[i];
    const double u = value_at(over, v) / value_at(under, v);
    if (!(std::min(u, v) > 0.0)) continue;
    Pose& pose = poses[count];
    pose.camera_R_world = frame_of_triangle(u * rays[1] - rays[0], v * rays[2] - rays[0]) * triangle_R_world;
    pose.camera_t_world = rays[0] / std::sqrt(value_at(inverse_square, v)) - pose.camera_R_world * sample[0]->point;
    if (pose.camera_t_world.allFinite()) ++count;
  }
  return count;
}

}  // namespace npnp::detail
