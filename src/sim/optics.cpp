#include "sim/optics.h"

#include <cmath>

namespace tellonav::sim {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

/// From a point of the ideal image to the real one. For a fisheye the ideal image's radius is the angle off the axis.
Vector2d distort(const Calibration& c, const Vector2d& p) {
  const auto& k = c.distortion;
  const double x = p.x();
  const double y = p.y();
  const double r2 = x * x + y * y;
  const double r4 = r2 * r2;
  const double r6 = r4 * r2;
  if (c.model == LensModel::fisheye) return p * (1 + k[0] * r2 + k[1] * r4 + k[2] * r6 + k[3] * r4 * r4);
  const double radial = (1 + k[0] * r2 + k[1] * r4 + k[4] * r6) / (1 + k[5] * r2 + k[6] * r4 + k[7] * r6);
  return {x * radial + 2 * k[2] * x * y + k[3] * (r2 + 2 * x * x) + k[8] * r2 + k[9] * r4,
          y * radial + k[2] * (r2 + 2 * y * y) + 2 * k[3] * x * y + k[10] * r2 + k[11] * r4};
}

/// Improves `p` until it distorts to `target`, by steps scaled with the radial stretch.
bool undistort(const Calibration& c, const Vector2d& target, Vector2d& p) {
  for (int i = 0; i < 100; ++i) {
    const Vector2d distorted = distort(c, p);
    const Vector2d error = target - distorted;
    if (error.squaredNorm() < 1e-12) return true;
    const double radius = p.norm();
    if (radius < 1e-3) {
      p += error;
      continue;
    }
    const Vector2d outward = p / radius;
    const double stretch = (distort(c, p * 1.001) - distorted).dot(outward) / (0.001 * radius);
    if (!(stretch > 0.02)) return false;
    const Vector2d radial_error = error.dot(outward) * outward;
    p += radial_error / stretch + (error - radial_error) * (radius / distorted.norm());
  }
  return false;
}

}  // namespace

std::vector<Eigen::Vector3f> pixel_rays(const Calibration& c) {
  std::vector<Eigen::Vector3f> rays;
  rays.reserve(static_cast<std::size_t>(c.width) * c.height);
  for (int v = 0; v < c.height; ++v) {
    Vector2d p;
    bool found = false;
    for (int u = 0; u < c.width; ++u) {
      const double y = (v - c.cy) / c.fy;
      const Vector2d target((u - c.cx - c.skew * y) / c.fx, y);
      if (!found) p = target;
      found = undistort(c, target, p);
      Vector3d ray(p.x(), p.y(), 1.0);
      if (c.model == LensModel::fisheye && p.norm() > 1e-9)
        ray << std::sin(p.norm()) * p.normalized(), std::cos(p.norm());
      rays.emplace_back(found ? Eigen::Vector3f(ray.normalized().cast<float>()) : Eigen::Vector3f::Zero());
    }
  }
  return rays;
}

}  // namespace tellonav::sim
