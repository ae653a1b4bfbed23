// The residuals of the bundle adjustment, with analytic Jacobians. The unknowns of a view or a marker are a step from
// its present pose, as in localize/refine.h. The unknowns of the rig are its terms divided by their prior sigmas. The
// Jacobians are taken at a step of zero, which slows convergence a little but does not move the minimum.
#pragma once

#include "localize/observation_model.h"
#include "localize/rolling_shutter.h"
#include "mapping/bundle_adjustment/bundle.h"
#include "mapping/least_squares/problem.h"

namespace tellonav::mapping {

inline constexpr int kOpticsTerms = Rig::kMount;
inline constexpr int kMountingTerms = Rig::kTerms - Rig::kMount;

/// A view's unknowns are its step and then, as far as these are modelled: either the knots of the vibration's spline or
/// the change of its readout_turn; and the change of its crop_shift.
inline int view_size(const Bundle& bundle) {
  const int turns = bundle.models_vibration ? 3 * kShakeKnots : (bundle.readout_turn_sigma_rad > 0.0 ? 3 : 0);
  return 6 + turns + (bundle.has_crop_shifts() ? 2 : 0);
}

/// The rig's unknowns, and what follows from them.
struct RigUnknowns {
  /// The rig must outlive it.
  explicit RigUnknowns(const Rig& rig);
  /// Call it after each change of `values`.
  void update();

  const Rig* given;
  Rig::Terms values;
  Rig now;
  Lens lens;
  Eigen::Matrix<double, kOpticsTerms, 1> optics_by_values;  ///< The derivatives of the present lens's own terms.
};

/// A view's unknowns, and what follows from them.
struct ViewUnknowns {
  /// All must outlive it.
  ViewUnknowns(const SurveyFrame& its_frame, const Bundle& its_bundle, const RigUnknowns& its_rig);
  /// Call it after each change of `values`, and after the rig's update().
  void update();

  const SurveyFrame* frame;
  const Bundle* bundle;
  const RigUnknowns* rig;
  Eigen::VectorXd values;
  Pose world_T_camera;
  RollingShutter shutter;
  RollingShutter shutter_of_a_second;  ///< For a readout that takes a second.
};

// Whatever is given to the constructor of a residual must outlive it.

/// The eight reprojection errors of a marker, under the model of localize/observation_model.h. Its blocks are the view,
/// the marker and the optics.
class DetectionResidual : public least_squares::Residual {
 public:
  DetectionResidual(const ViewUnknowns& view, const Detection& detection, const Vector6d& marker_step);
  int rows() const override { return 8; }
  bool evaluate(double* errors, const least_squares::Derivatives& derivatives) const override;

 private:
  const ViewUnknowns* view_;
  const Detection* detection_;
  const Vector6d* marker_step_;
  Eigen::Matrix<double, 8, 1> shear_ = Eigen::Matrix<double, 8, 1>::Zero();
};

/// A point in the inverse-depth parametrisation. Its unknowns are two rotations of the ray from an anchor position, and
/// the relative change of its inverse range. Its projection is nearly linear in these, even at infinity.
class AnchoredPoint {
 public:
  AnchoredPoint(const Eigen::Vector3d& anchor, const Eigen::Vector3d& position);

  double range() const { return 1.0 / per_range_; }
  /// The vector from `centre` to the point, times inverse_range().
  Eigen::Vector3d seen_from(const Eigen::Vector3d& centre) const {
    return ray() + inverse_range() * (anchor_ - centre);
  }
  /// That vector's derivative by the unknowns.
  Eigen::Matrix3d by_unknowns(const Eigen::Vector3d& centre) const;
  double inverse_range() const { return (1.0 + unknowns[2]) * per_range_; }
  Eigen::Vector3d position(double most_range) const {
    return anchor_ + ray() / std::max(inverse_range(), 1.0 / most_range);
  }

  Eigen::Vector3d unknowns = Eigen::Vector3d::Zero();

 private:
  Eigen::Vector3d ray() const { return axes_.leftCols<2>() * unknowns.head<2>() + axes_.col(2); }

  Eigen::Vector3d anchor_;
  Eigen::Matrix3d axes_;
  double per_range_;
};

/// The two reprojection errors of a keypoint. Its blocks are the view, the point and the optics.
class KeypointResidual : public least_squares::Residual {
 public:
  KeypointResidual(const ViewUnknowns& view, const Keypoint& keypoint, const AnchoredPoint& point)
      : view_(&view), keypoint_(&keypoint), point_(&point) {}
  int rows() const override { return 2; }
  bool evaluate(double* errors, const least_squares::Derivatives& derivatives) const override;

 private:
  const ViewUnknowns* view_;
  const Keypoint* keypoint_;
  const AnchoredPoint* point_;
};

/// The rotation between the attitude that the Tello reports and the one that the camera implies. Its blocks are the
/// view, the mounting terms and the interval's heading offset. Its Jacobians assume that this rotation is small.
class AttitudeResidual : public least_squares::Residual {
 public:
  AttitudeResidual(const ViewUnknowns& view, const double& heading_rad) : view_(&view), heading_rad_(&heading_rad) {}
  int rows() const override { return 3; }
  bool evaluate(double* errors, const least_squares::Derivatives& derivatives) const override;

 private:
  const ViewUnknowns* view_;
  const double* heading_rad_;
};

/// (unknown + offset) / sigma, for the last unknowns of one block.
class PriorResidual : public least_squares::Residual {
 public:
  PriorResidual(const least_squares::Problem::Block& block, Eigen::VectorXd offsets, const Eigen::VectorXd& sigmas)
      : block_(block), offsets_(std::move(offsets)), weights_(sigmas.cwiseInverse()) {}
  int rows() const override { return static_cast<int>(weights_.size()); }
  bool evaluate(double* errors, const least_squares::Derivatives& derivatives) const override;

 private:
  least_squares::Problem::Block block_;
  Eigen::VectorXd offsets_;
  Eigen::VectorXd weights_;
};

Eigen::Vector3d vector_of(const Eigen::Matrix3d& rotation);

}  // namespace tellonav::mapping
