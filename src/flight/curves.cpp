#include "flight/curves.h"

#include <algorithm>

#include "geometry/angles.h"

namespace tellonav {
namespace {

constexpr double kStepRad = radians(4.0);
constexpr double kMaxStepM = 0.2;

/// centre + x cos + y sin, in an even number of steps.
Curve sweep(const Eigen::Vector3d& centre, const Eigen::Vector3d& x, const Eigen::Vector3d& y, double angle_rad) {
  const int steps = 2 * static_cast<int>(std::ceil(0.5 * angle_rad * std::max(1.0 / kStepRad, x.norm() / kMaxStepM)));
  Curve points;
  for (int i = 0; i <= steps; ++i)
    points.emplace_back(centre + std::cos(angle_rad * i / steps) * x + std::sin(angle_rad * i / steps) * y);
  return points;
}

/// By the length along the chords.
Curve slopes_at(const Curve& knots) {
  const std::size_t last = knots.size() - 1;
  const bool closed = last > 2 && (knots[0] - knots[last]).norm() < 1e-3;
  Curve slopes(knots.size(), Eigen::Vector3d::Zero());
  // Each equation weighs its own slope twice as much as its neighbours', so every round halves the error.
  for (int round = 0; round < 40; ++round) {
    for (std::size_t i = 0; i <= last; ++i) {
      Eigen::Vector3d sum = Eigen::Vector3d::Zero();
      double weight = 0.0;
      const auto add_span = [&](std::size_t from, std::size_t neighbour) {
        const Eigen::Vector3d chord = knots[from + 1] - knots[from];
        sum += (3.0 * chord.normalized() - slopes[neighbour]) / chord.norm();
        weight += 2.0 / chord.norm();
      };
      if (i > 0 || closed) add_span(i > 0 ? i - 1 : last - 1, i > 0 ? i - 1 : last - 1);
      if (i < last || closed) add_span(i % last, i % last + 1);
      slopes[i] = sum / weight;
    }
  }
  return slopes;
}

}  // namespace

Curve arc_around(const Eigen::Vector3d& centre, double radius_m, double from_rad, double sweep_rad) {
  const Eigen::Vector3d x = radius_m * Eigen::Vector3d(std::cos(from_rad), std::sin(from_rad), 0.0);
  return sweep(centre, x, std::copysign(1.0, sweep_rad) * Eigen::Vector3d(-x.y(), x.x(), 0.0), std::abs(sweep_rad));
}

Curve spline_through(const Curve& knots) {
  const Curve slopes = slopes_at(knots);
  Curve points{knots[0]};
  for (std::size_t i = 0; i + 1 < knots.size(); ++i) {
    const Eigen::Vector3d chord = knots[i + 1] - knots[i];
    const double length_m = chord.norm();
    const Eigen::Vector3d out = length_m * slopes[i] - chord;
    const Eigen::Vector3d in = length_m * slopes[i + 1] - chord;
    const double turn_rad = 2.0 * (out.norm() + in.norm()) / length_m;
    const int steps =
        static_cast<int>(std::ceil(std::max(std::min(turn_rad / kStepRad, length_m / 0.015), length_m / kMaxStepM)));
    for (int step = 1; step <= steps; ++step) {
      const double t = static_cast<double>(step) / steps;
      points.emplace_back(knots[i] + t * chord + t * (1.0 - t) * ((1.0 - t) * out - t * in));
    }
  }
  return points;
}

Curve rounded_corner(const Eigen::Vector3d& before, const Eigen::Vector3d& corner, const Eigen::Vector3d& after,
                     double radius_m) {
  const Eigen::Vector3d in = (corner - before).normalized();
  const Eigen::Vector3d out = (after - corner).normalized();
  const double turn_rad = std::acos(std::clamp(in.dot(out), -1.0, 1.0));
  const double tangent = std::tan(0.5 * turn_rad);
  const double cut_m = std::min({radius_m * tangent, 0.5 * (corner - before).norm(), 0.5 * (after - corner).norm()});
  if (turn_rad < kStepRad || cut_m / tangent < 0.02) return {corner};
  const Eigen::Vector3d inwards = cut_m / tangent * (out - in.dot(out) * in).normalized();
  return sweep(corner - cut_m * in + inwards, -inwards, cut_m / tangent * in, turn_rad);
}

}  // namespace tellonav
