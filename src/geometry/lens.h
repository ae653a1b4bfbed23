// Lens models: pinhole with OpenCV's distortion (Brown-Conrady, rational and thin prism), and the equidistant fisheye.
#pragma once

#include <Eigen/Core>
#include <optional>

#include "geometry/calibration.h"

namespace tellonav {

/// Maps between the camera frame and pixels.
class Lens {
 public:
  using Jacobian = Eigen::Matrix<double, 2, 3>;

  /// The corrections that self-calibration estimates, in order: the focal length and the principal point's x and y, as
  /// shares of the focal length; the first two radial coefficients; the pixels' aspect ratio; and the two tangential
  /// coefficients, which a fisheye does not have.
  static constexpr int kTerms = 8;
  using Terms = Eigen::Matrix<double, kTerms, 1>;
  static Calibration adjusted(Calibration calibration, const Terms& terms);

  explicit Lens(const Calibration& calibration);

  /// Nothing for a point behind the camera, or so far off the axis that the distortion model folds back.
  /// `jacobian`, if given, receives the derivative of the pixel with respect to the point.
  std::optional<Eigen::Vector2d> project(const Eigen::Vector3d& in_camera, Jacobian* jacobian = nullptr) const;

  /// The Jacobian of a pixel with respect to those terms. `pixel` must be what project() gave for `in_camera`.
  Eigen::Matrix<double, 2, kTerms> by_terms(const Eigen::Vector3d& in_camera, const Eigen::Vector2d& pixel) const;

  /// The ray through a pixel, with z = 1. Nothing where the model cannot be inverted.
  std::optional<Eigen::Vector3d> ray(const Eigen::Vector2d& pixel) const;

  const Calibration& calibration() const { return calibration_; }

 private:
  Eigen::Vector2d distort(double x, double y, Eigen::Matrix2d* jacobian) const;
  /// The radial scale at squared radius r2, and its derivative by r2.
  double radial_scale(double r2, double& slope) const;

  Calibration calibration_;
  Eigen::Vector2d inverse_focal_;
  bool rational_;
  bool has_prism_;
  double max_r2_ = 0.0;
};

}  // namespace tellonav
