#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>

namespace tellonav {

using Pixel = Eigen::Vector2f;

/// Four image corners, clockwise as seen on the screen.
using Quad = std::array<Pixel, 4>;

/// A marker in an image. Its corners start at the marker's own top left.
struct Detection {
  int id;
  Quad corners;
};

inline float cross(const Pixel& a, const Pixel& b) { return a.x() * b.y() - a.y() * b.x(); }

inline Pixel centre_of(const Quad& q) { return 0.25F * (q[0] + q[1] + q[2] + q[3]); }

inline float area_of(const Quad& q) { return 0.5F * cross(q[2] - q[0], q[3] - q[1]); }

/// The distance across the quad in its narrower direction.
inline float narrow_width_of(const Quad& q) {
  const float longer = std::max((q[1] - q[0] + q[2] - q[3]).squaredNorm(), (q[3] - q[0] + q[2] - q[1]).squaredNorm());
  return 2.0F * area_of(q) / std::sqrt(longer);
}

inline bool is_convex(const Quad& q) {
  for (int i = 0; i < 4; ++i) {
    if (!(cross(q[(i + 1) % 4] - q[i], q[(i + 2) % 4] - q[(i + 1) % 4]) > 0.0F)) return false;
  }
  return true;
}

inline bool contains(const Quad& q, const Pixel& p) {
  for (int i = 0; i < 4; ++i) {
    if (cross(q[(i + 1) % 4] - q[i], p - q[i]) < 0.0F) return false;
  }
  return true;
}

/// Whether every corner is at least `margin` pixels inside an image.
inline bool is_inside(const Quad& q, int width, int height, float margin) {
  return std::all_of(q.begin(), q.end(), [&](const Pixel& p) {
    return p.x() >= margin && p.y() >= margin && p.x() <= static_cast<float>(width - 1) - margin &&
           p.y() <= static_cast<float>(height - 1) - margin;
  });
}

inline Quad shifted(Quad q, const Pixel& shift) {
  for (Pixel& p : q) p += shift;
  return q;
}

}  // namespace tellonav
