#include "geometry/lens.h"

#include <Eigen/LU>
#include <cmath>

#include "geometry/angles.h"

namespace tellonav {

using Eigen::Matrix2d;
using Eigen::Vector2d;
using Eigen::Vector3d;

Lens::Lens(const Calibration& calibration)
    : calibration_(calibration),
      inverse_focal_(1.0 / calibration.fx, 1.0 / calibration.fy),
      rational_(calibration.distortion[5] != 0.0 || calibration.distortion[6] != 0.0 ||
                calibration.distortion[7] != 0.0) {
  // The model holds out to the angle at which the image radius stops growing.
  double last_radius = 0.0;
  for (int half_degrees = 1; half_degrees < 176; ++half_degrees) {
    const double r = std::tan(radians(0.5 * half_degrees));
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

Vector2d Lens::distort(const Vector2d& p, Matrix2d* jacobian) const {
  const double r2 = p.squaredNorm();
  double slope = 0.0;
  double scale = radial_scale(r2, slope);
  Vector2d offset = Vector2d::Zero();        // The terms that are not along the radius, over r2.
  Vector2d offset_slope = Vector2d::Zero();  // The derivative of r2 * offset by r2.
  Vector2d tangential = Vector2d::Zero();
  if (calibration_.model == LensModel::pinhole) {
    const auto& k = calibration_.distortion;
    tangential = {k[3], k[2]};
    const Vector2d prism = r2 * Vector2d(k[9], k[11]);
    offset = tangential + Vector2d(k[8], k[10]) + prism;
    offset_slope = offset + prism;
    scale += 2.0 * tangential.dot(p);
  }
  if (jacobian != nullptr) {
    *jacobian = 2.0 * (p * (slope * p + tangential).transpose() + offset_slope * p.transpose());
    jacobian->diagonal().array() += scale;
  }
  return scale * p + r2 * offset;
}

std::optional<Vector2d> Lens::project(const Vector3d& in_camera, Jacobian* jacobian) const {
  if (!(in_camera.z() > 1e-9)) return std::nullopt;
  const double inverse_z = 1.0 / in_camera.z();
  const Vector2d p = in_camera.head<2>() * inverse_z;
  if (!(p.squaredNorm() <= max_r2_)) return std::nullopt;
  const Matrix2d focal{{calibration_.fx, calibration_.skew}, {0.0, calibration_.fy}};
  Matrix2d by_p;
  const Vector2d distorted = distort(p, jacobian != nullptr ? &by_p : nullptr);
  if (jacobian != nullptr) {
    jacobian->leftCols<2>() = focal * by_p * inverse_z;
    jacobian->col(2) = -jacobian->leftCols<2>() * p;
  }
  return focal * distorted + Vector2d(calibration_.cx, calibration_.cy);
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

Eigen::Matrix<double, 2, Lens::kTerms> Lens::by_terms(const Vector3d& in_camera, const Vector2d& pixel) const {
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

std::optional<Vector3d> Lens::ray(const Vector2d& pixel) const {
  const double y = (pixel.y() - calibration_.cy) * inverse_focal_.y();
  const Vector2d target((pixel.x() - calibration_.cx - calibration_.skew * y) * inverse_focal_.x(), y);
  Vector2d p = target;
  for (int i = 0; i < 30; ++i) {
    if (p.squaredNorm() > max_r2_) p *= 0.95 * std::sqrt(max_r2_ / p.squaredNorm());
    Matrix2d jacobian;
    const Vector2d error = distort(p, &jacobian) - target;
    p -= jacobian.inverse() * error;
    if (error.squaredNorm() < 1e-10) return Vector3d(p.x(), p.y(), 1.0);  // The step just taken squares that error.
  }
  return std::nullopt;
}

}  // namespace tellonav
