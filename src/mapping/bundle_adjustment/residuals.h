// The residuals of the bundle adjustment, with analytic Jacobians. The unknowns of a view or a marker are a step from
// its present pose, as in localize/refine.h. The unknowns of the rig are its terms divided by their prior sigmas. The
// Jacobians are taken at a step of zero, which slows convergence a little but does not move the minimum.
#pragma once

#include <ceres/cost_function.h>

#include "localize/observation_model.h"
#include "mapping/bundle_adjustment/bundle.h"

namespace tellonav::mapping {

inline constexpr int kOpticsTerms = Rig::kMount;
inline constexpr int kMountingTerms = Rig::kTerms - Rig::kMount;

/// A view's unknowns are its step and then, as far as these are modelled: either the knots of the vibration's spline or
/// the change of its readout_turn; and the change of its crop_shift.
inline int view_size(const Bundle& bundle) {
  const int turns = bundle.models_vibration ? 3 * kShakeKnots : (bundle.readout_turn_sigma_rad > 0.0 ? 3 : 0);
  return 6 + turns + (bundle.has_crop_shifts() ? 2 : 0);
}

/// Keeps the lens for the last values of the unknowns, because a Lens is slow to construct.
class LensCache {
 public:
  const Lens& at(const Rig& rig, const double* optics);

 private:
  Lens::Terms terms_ = Lens::Terms::Zero();
  std::optional<Lens> lens_;
};

/// The eight reprojection errors of a marker, under the model of localize/observation_model.h. Its blocks are the view,
/// the marker and the optics.
class DetectionCost : public ceres::CostFunction {
 public:
  /// All must outlive it.
  DetectionCost(const SurveyFrame& frame, const Detection& detection, const Bundle& bundle, LensCache& lenses);
  bool Evaluate(const double* const* unknowns, double* errors, double** derivatives) const override;

 private:
  const SurveyFrame* frame_;
  const Detection* detection_;
  const Bundle* bundle_;
  LensCache* lenses_;
  Eigen::Matrix<double, 8, 1> shear_ = Eigen::Matrix<double, 8, 1>::Zero();
};

/// A point in the inverse-depth parametrisation. Its unknowns are two rotations of the ray from an anchor position, and
/// the relative change of its inverse range. Its projection is nearly linear in these, even at infinity.
class AnchoredPoint {
 public:
  AnchoredPoint(const Eigen::Vector3d& anchor, const Eigen::Vector3d& position);

  double range() const { return range_; }
  /// The vector from `centre` to the point, times inverse_range().
  Eigen::Vector3d seen_from(const Eigen::Vector3d& centre) const {
    return ray() + inverse_range() * (anchor_ - centre);
  }
  /// That vector's derivative by the unknowns.
  Eigen::Matrix3d by_unknowns(const Eigen::Vector3d& centre) const;
  double inverse_range() const { return (1.0 + unknowns[2]) / range_; }
  Eigen::Vector3d position(double most_range) const {
    return anchor_ + ray() / std::max(inverse_range(), 1.0 / most_range);
  }

  Eigen::Vector3d unknowns = Eigen::Vector3d::Zero();

 private:
  Eigen::Vector3d ray() const { return axes_.leftCols<2>() * unknowns.head<2>() + axes_.col(2); }

  Eigen::Vector3d anchor_;
  Eigen::Matrix3d axes_;
  double range_;
};

/// The two reprojection errors of a keypoint. Its blocks are the view, the point and the optics.
class KeypointCost : public ceres::CostFunction {
 public:
  /// All must outlive it.
  KeypointCost(const SurveyFrame& frame, const Keypoint& keypoint, const AnchoredPoint& point, const Bundle& bundle,
               LensCache& lenses);
  bool Evaluate(const double* const* unknowns, double* errors, double** derivatives) const override;

 private:
  const SurveyFrame* frame_;
  const Keypoint* keypoint_;
  const AnchoredPoint* point_;
  const Bundle* bundle_;
  LensCache* lenses_;
};

/// The rotation between the attitude that the Tello reports and the one that the camera implies. Its blocks are the
/// view, the mounting terms and the interval's heading offset. Its Jacobians assume that this rotation is small.
class AttitudeCost : public ceres::CostFunction {
 public:
  AttitudeCost(const SurveyFrame& frame, const Bundle& bundle);
  bool Evaluate(const double* const* unknowns, double* errors, double** derivatives) const override;

 private:
  const SurveyFrame* frame_;
  const Rig* rig_;
};

/// (unknown + offset) / sigma, for the last unknowns of one block.
class PriorCost : public ceres::CostFunction {
 public:
  PriorCost(int block_size, Eigen::VectorXd offsets, Eigen::VectorXd sigmas);
  bool Evaluate(const double* const* unknowns, double* errors, double** derivatives) const override;

 private:
  Eigen::VectorXd offsets_;
  Eigen::VectorXd sigmas_;
};

Eigen::Vector3d vector_of(const Eigen::Matrix3d& rotation);

}  // namespace tellonav::mapping
