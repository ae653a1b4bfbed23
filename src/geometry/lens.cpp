#include "geometry/lens.h"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>

namespace tellonav {

using Eigen::Matrix2d;
using Eigen::Vector2d;
using Eigen::Vector3d;

Lens::Lens(const Calibration& calibration)
    : calibration_(calibration),
      inverse_focal_(1.0 / calibration.fx, 1.0 / calibration.fy),
      rational_(calibration.distortion[5] != 0.0 || calibration.distortion[6] != 0.0 ||
                calibration.distortion[7] != 0.0),
      has_prism_(calibration.model == LensModel::pinhole &&
                 std::any_of(calibration.distortion.begin() + 8, calibration.distortion.begin() + 12,
                             [](double k) { return k != 0.0; })) {
  // The model holds out to the angle at which the image radius stops growing.
  constexpr double kTanOfHalfADegree = 0.008726867790758790;
  double last_radius = 0.0;
  double r = 0.0;
  for (int half_degrees = 1; half_degrees < 176; ++half_degrees) {
    r = (r + kTanOfHalfADegree) / (1.0 - r * kTanOfHalfADegree);  // The tangent of a sum.
    double slope = 0.0;
    const double radius = r * radial_scale(r * r, slope);
    if (!(radius > last_radius)) break;
    last_radius = radius;
    max_r2_ = r * r;
  }
}

double Lens::radial_scale(double r2, double& slope) const {
  const auto& k = calibration_.distortion;
  if (calibration_.model == LensModel::fisheye) {
    if (r2 < 1e-10) {
      slope = k[0] - 1.0 / 3.0;
      return 1.0 + slope * r2;
    }
    const double r = std::sqrt(r2);
    const double angle = std::atan(r);
    const double a2 = angle * angle;
    const double scale = angle * (1.0 + a2 * (k[0] + a2 * (k[1] + a2 * (k[2] + a2 * k[3])))) / r;
    const double growth = 1.0 + a2 * (3.0 * k[0] + a2 * (5.0 * k[1] + a2 * (7.0 * k[2] + a2 * 9.0 * k[3])));
    slope = (growth / (1.0 + r2) - scale) / (2.0 * r2);
    return scale;
  }
  double scale = 1.0 + r2 * (k[0] + r2 * (k[1] + r2 * k[4]));
  slope = k[0] + r2 * (2.0 * k[1] + r2 * 3.0 * k[4]);
  if (rational_) {
    const double inverse = 1.0 / (1.0 + r2 * (k[5] + r2 * (k[6] + r2 * k[7])));
    scale *= inverse;
    slope = (slope - scale * (k[5] + r2 * (2.0 * k[6] + r2 * 3.0 * k[7]))) * inverse;
  }
  return scale;
}

// This and project() are written in scalars, which takes a third of the instructions on ARMv6.
[[gnu::always_inline]] inline Vector2d Lens::distort(double x, double y, Matrix2d* jacobian) const {
  const double r2 = x * x + y * y;
  double slope = 0.0;
  double scale = radial_scale(r2, slope);
  const auto& k = calibration_.distortion;
  const bool is_pinhole = calibration_.model == LensModel::pinhole;
  const double tangential_x = is_pinhole ? k[3] : 0.0;
  const double tangential_y = is_pinhole ? k[2] : 0.0;
  scale += 2.0 * (tangential_x * x + tangential_y * y);
  // The terms that are not along the radius are r2 times the offset. Its slope is their derivative by r2.
  double offset_x = tangential_x;
  double offset_y = tangential_y;
  double offset_slope_x = tangential_x;
  double offset_slope_y = tangential_y;
  if (has_prism_) {
    offset_x += k[8] + r2 * k[9];
    offset_y += k[10] + r2 * k[11];
    offset_slope_x = offset_x + r2 * k[9];
    offset_slope_y = offset_y + r2 * k[11];
  }
  if (jacobian != nullptr) {
    const double scale_by_x = slope * x + tangential_x;  // Half of it.
    const double scale_by_y = slope * y + tangential_y;
    (*jacobian)(0, 0) = 2.0 * x * (scale_by_x + offset_slope_x) + scale;
    (*jacobian)(0, 1) = 2.0 * (x * scale_by_y + offset_slope_x * y);
    (*jacobian)(1, 0) = 2.0 * (y * scale_by_x + offset_slope_y * x);
    (*jacobian)(1, 1) = 2.0 * y * (scale_by_y + offset_slope_y) + scale;
  }
  return {scale * x + r2 * offset_x, scale * y + r2 * offset_y};
}

[[gnu::flatten]] std::optional<Vector2d> Lens::project(const Vector3d& in_camera, Jacobian* jacobian) const {
  if (!(in_camera.z() > 1e-9)) return std::nullopt;
  const double inverse_z = 1.0 / in_camera.z();
  const double x = in_camera.x() * inverse_z;
  const double y = in_camera.y() * inverse_z;
  if (!(x * x + y * y <= max_r2_)) return std::nullopt;
  const Calibration& c = calibration_;
  Matrix2d by_plane;
  const Vector2d distorted = distort(x, y, jacobian != nullptr ? &by_plane : nullptr);
  if (jacobian != nullptr) {
    const auto set_row = [&](int row, double by_x, double by_y) {
      (*jacobian)(row, 0) = by_x * inverse_z;
      (*jacobian)(row, 1) = by_y * inverse_z;
      (*jacobian)(row, 2) = -(by_x * x + by_y * y) * inverse_z;
    };
    set_row(0, c.fx * by_plane(0, 0) + c.skew * by_plane(1, 0), c.fx * by_plane(0, 1) + c.skew * by_plane(1, 1));
    set_row(1, c.fy * by_plane(1, 0), c.fy * by_plane(1, 1));
  }
  return std::optional<Vector2d>(std::in_place, c.fx * distorted.x() + c.skew * distorted.y() + c.cx,
                                 c.fy * distorted.y() + c.cy);
}

Calibration Lens::adjusted(Calibration calibration, const Terms& terms) {
  calibration.cx += terms[1] * calibration.fx;
  calibration.cy += terms[2] * calibration.fy;
  for (double* focal : {&calibration.fx, &calibration.fy, &calibration.skew}) *focal *= 1.0 + terms[0];
  calibration.distortion[0] += terms[3];
  calibration.distortion[1] += terms[4];
  calibration.fy *= 1.0 + terms[5];
  if (calibration.model == LensModel::pinhole) {
    calibration.distortion[2] += terms[6];
    calibration.distortion[3] += terms[7];
  }
  return calibration;
}

[[gnu::flatten]] Eigen::Matrix<double, 2, Lens::kTerms> Lens::by_terms(const Vector3d& in_camera,
                                                                       const Vector2d& pixel) const {
  const Calibration& c = calibration_;
  Vector2d p = in_camera.head<2>() / in_camera.z();
  if (c.model == LensModel::fisheye && p.norm() > 1e-9) p *= std::atan(p.norm()) / p.norm();
  const double r2 = p.squaredNorm();
  const Matrix2d focal{{c.fx, c.skew}, {0.0, c.fy}};
  Matrix2d by_tangential = Matrix2d::Zero();
  if (c.model == LensModel::pinhole) by_tangential = 2.0 * p * p.reverse().transpose() + Matrix2d{{0.0, r2}, {r2, 0.0}};
  if (rational_) p /= 1.0 + r2 * (c.distortion[5] + r2 * (c.distortion[6] + r2 * c.distortion[7]));
  Eigen::Matrix<double, 2, kTerms> by;
  by.col(0) = pixel - Vector2d(c.cx, c.cy);
  by.middleCols<2>(1) = focal.diagonal().asDiagonal();
  by.col(3) = focal * (r2 * p);
  by.col(4) = r2 * by.col(3);
  by.col(5) = Vector2d(0.0, by(1, 0));
  by.rightCols<2>() = focal * by_tangential;
  return by;
}

[[gnu::flatten]] std::optional<Vector3d> Lens::ray(const Vector2d& pixel) const {
  const double y = (pixel.y() - calibration_.cy) * inverse_focal_.y();
  const Vector2d target((pixel.x() - calibration_.cx - calibration_.skew * y) * inverse_focal_.x(), y);
  Vector2d p = target;
  for (int i = 0; i < 30; ++i) {
    if (p.squaredNorm() > max_r2_) p *= 0.95 * std::sqrt(max_r2_ / p.squaredNorm());
    Matrix2d jacobian;
    const Vector2d error = distort(p.x(), p.y(), &jacobian) - target;
    p -= jacobian.inverse() * error;
    if (error.squaredNorm() < 1e-10) return Vector3d(p.x(), p.y(), 1.0);  // The step just taken squares that error.
  }
  return std::nullopt;
}

}  // namespace tellonav
