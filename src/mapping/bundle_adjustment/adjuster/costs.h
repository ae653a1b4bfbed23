// The adjustment's residuals. A view's or a marker's unknowns are a step, as in localize/refine.h, from where it now
// is; the rig's are its terms over their doubts. Derivatives leave out the curvature of those steps, which slows the
// descent a little but does not move its end.
#pragma once

#include <ceres/cost_function.h>

#include "localize/observation_model.h"
#include "mapping/bundle_adjustment/bundle.h"

namespace tellonav::mapping {

inline constexpr int kOpticsTerms = Rig::kMount;
inline constexpr int kSeatTerms = Rig::kTerms - Rig::kMount;

/// A view's unknowns are its step and then, if it is shaken, the knots of its shake.
inline int view_size(const Bundle& bundle) { return 6 + (bundle.shaken ? 3 * kShakeKnots : 0); }

/// The lens at the unknowns last asked for, since it is slow to make.
class LensCache {
 public:
  const Lens& at(const Rig& rig, const double* optics);

 private:
  Lens::Terms terms_ = Lens::Terms::Zero();
  std::optional<Lens> lens_;
};

/// A marker's eight errors, under the model of localize/sight.h. Its blocks are the view, the marker and the optics.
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

/// A point's unknowns are two turns of the ray from an anchor, and the change in its inverse distance as a share. So
/// its pixels are nearly linear in them, out to the horizon.
class AnchoredPoint {
 public:
  AnchoredPoint(const Eigen::Vector3d& anchor, const Eigen::Vector3d& position);

  double range() const { return range_; }
  /// From `centre` towards it, by a length that stays finite.
  Eigen::Vector3d seen_from(const Eigen::Vector3d& centre) const { return ray() + nearness() * (anchor_ - centre); }
  /// That vector's derivative by the unknowns.
  Eigen::Matrix3d by_unknowns(const Eigen::Vector3d& centre) const;
  double nearness() const { return (1.0 + unknowns[2]) / range_; }
  Eigen::Vector3d position(double most_range) const { return anchor_ + ray() / std::max(nearness(), 1.0 / most_range); }

  Eigen::Vector3d unknowns = Eigen::Vector3d::Zero();

 private:
  Eigen::Vector3d ray() const { return axes_.leftCols<2>() * unknowns.head<2>() + axes_.col(2); }

  Eigen::Vector3d anchor_;
  Eigen::Matrix3d axes_;
  double range_;
};

/// A feature's two errors. Its blocks are the view, the point and the optics.
class KeypointCost : public ceres::CostFunction {
 public:
  /// All must outlive it.
  KeypointCost(const SurveyFrame& frame, const Keypoint& spot, const AnchoredPoint& point, const Bundle& bundle,
               LensCache& lenses);
  bool Evaluate(const double* const* unknowns, double* errors, double** derivatives) const override;

 private:
  const SurveyFrame* frame_;
  const Keypoint* spot_;
  const AnchoredPoint* point_;
  const Bundle* bundle_;
  LensCache* lenses_;
};

/// The turn from the Tello's attitude to the camera's. Its blocks are the view, the seat and the spell's heading.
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
