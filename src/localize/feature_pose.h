#pragma once

#include <span>
#include <vector>

#include "landmarks/features/feature_map.h"
#include "localize/pose_fit.h"
#include "npnp/npnp.h"

namespace tellonav {

/// How far the camera moves while a rolling shutter reads a frame, as a step of refine.h.
using ShutterMotion = Vector6d;

/// Feature matches, many of them wrong, to one pose with a covariance. It keeps its buffers between calls; use it from
/// one thread.
class FeaturePoseSolver {
 public:
  struct Sampling {
    int most_samples;
    double consensus_px;
    bool best_first;  ///< The matches are in that order.
  };

  /// All must outlive the solver. With a `self_calibration`, the lens is its own.
  FeaturePoseSolver(const FeatureMap& map, const Lens& lens, const SelfCalibration* self_calibration = nullptr);

  /// Of the frame that the next calls are about. `markers` must last until then.
  void set_frame(const ShutterMotion& motion, std::span<const MarkerObservation> markers);

  /// RANSAC, then NPnP on its inliers and on the markers that agree with them, then the model. `guess` only saves time.
  Fix solve(std::span<const FeatureMatch> matches, const Pose& guess);
  /// The same without the model, to guide the next matching.
  std::optional<Pose> solve_roughly(std::span<const FeatureMatch> matches, const std::optional<Pose>& guess,
                                    const Sampling& sampling);

  /// A better guess, from a few rough matches.
  Pose improve(std::span<const FeatureMatch> matches, const Pose& guess);

  /// Of the last solve.
  const std::vector<FeatureMatch>& inliers() const { return inliers_; }
  PoseFit& model() { return model_; }

 private:
  void collect(std::span<const FeatureMatch> matches, const std::optional<Pose>& guess);
  /// Hands what roughly agrees with the pose to the model, kept_ and inliers_.
  void select(const Pose& world_T_camera);
  double most_ok_sigma(const Pose& world_T_camera) const;

  const FeatureMap* map_;
  const Lens* lens_;
  ShutterMotion motion_ = ShutterMotion::Zero();
  PoseFit model_;
  std::span<const MarkerObservation> markers_;
  std::vector<FeatureMatch> matches_;
  std::vector<npnp::Correspondence> all_;  // One for each of matches_.
  std::vector<npnp::Correspondence> kept_;
  std::vector<Observation> observations_;
  std::vector<FeatureMatch> inliers_;
  int agreeing_markers_ = 0;
  bool certified_ = false;
};

}  // namespace tellonav
